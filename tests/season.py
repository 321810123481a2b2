"""The real platform as the site of a simulated season: its database, dispatch and senders."""

import math
from contextlib import contextmanager
from datetime import UTC, datetime
from unittest import mock

from django.db.models import Min, Q

from assign.options import read_options
from assign.simulate import season
from assign.simulate.desk import Sent
from assign.simulate.experiment import Trial
from assign.simulate.towns import START, TOWNS
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch import deadlines, responses, resting, waves, willingness
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.people.models import Trip, Volunteer
from flagfix.lib.errors import Refused
from flagfix.work.repairs.verdicts import THERE
from flagfix.work.repairs.work import answer_task
from tests.factories import configure, deliver, make_person, make_problem
from tests.town import send_emails

# The jobs of the sweep that bear on offers, in its order.
JOBS = (
    deadlines.expire_offers,
    deadlines.stop_awaiting,
    deadlines.expire_tasks,
    resting.ask_due,
    waves.dispatch_due,
    willingness.learn,
)


def trial_of(city, policy, options=None, run=0, **settings):
    settings = read_options("season", season.EXPERIMENT.options, settings)
    return Trial(city, policy, settings, options or {}, seed=0, run=run)


def town_of(trial):
    return TOWNS[trial.settings["town"]](trial.rng(), trial.city, trial.settings)


@contextmanager
def real_site(town, trial):
    site = RealSite(town, trial)
    with mock.patch("django.utils.timezone.now", site.clock):
        site.set_up()
        yield site


class RealSite:
    """Each task is the check of a problem that only the city can fix, so no other task follows it."""

    def __init__(self, town, trial):
        self.town, self.trial = town, trial
        self.now = datetime.fromtimestamp(START, UTC)
        self.volunteers, self.tasks = [], []
        self._last_offer, self._resting = 0, set()

    def clock(self):
        return self.now

    def set_up(self):
        settings = self.trial.settings
        configure(
            Campaign.objects.get(slug="default"),
            policy=self.trial.policy,
            options=self.trial.options,
            time_zone="UTC",
            verify_hours=settings["open_hours"],
            wait_minutes=settings["wait_minutes"],
            batch_seconds=0,
        )
        self.volunteers = [self._join(who, settings) for who in range(settings["volunteers"])]

    def _join(self, who, settings):
        town = self.town
        lat, lon, to_lat, to_lon = town.ends[who].tolist()
        by_email = {"address": f"volunteer{who}@example.org", "channel": "email"} if town.is_slow[who] else {}
        volunteer = Volunteer.objects.create(
            person=make_person(**by_email),
            lat=lat,
            lon=lon,
            home_lat=lat,
            home_lon=lon,
            **{name: settings[name] for name in ("radius_km", "quiet_from", "quiet_until")},
            offers_per_day=settings["daily_limit"],
            free_hours=town.told_hours(who),
        )
        if town.told_trip(who):
            ends = {"from_lat": lat, "from_lon": lon, "to_lat": to_lat, "to_lon": to_lon}
            Trip.objects.create(volunteer=volunteer, **ends, **town.habits[who].journey._asdict())
        return volunteer.pk

    def flag(self, task, now):
        self._move_to(now)
        problem = make_problem("pothole", at=(float(self.town.lat[task]), float(self.town.lon[task])))
        self.tasks.append(problem.tasks.get().pk)

    def work(self, now):
        self._move_to(now)
        for job in JOBS:
            job()
        new = list(Offer.objects.filter(pk__gt=self._last_offer).values_list("pk", "task", "volunteer"))
        if new:
            self._last_offer = new[-1][0]
            deliver()
            send_emails()
        paused = set(Volunteer.objects.filter(paused=True).values_list("pk", flat=True))
        asked, self._resting = paused - self._resting, paused
        offers = [(self.tasks.index(task), self.volunteers.index(who)) for _, task, who in new]
        return Sent(offers, [self.volunteers.index(who) for who in asked])

    def next_due(self):
        offers = Offer.objects.filter(state=Offer.State.OFFERED)
        moments = [
            *Task.objects.filter(state=Task.State.OPEN).aggregate(Min("due_at"), Min("deadline")).values(),
            *offers.aggregate(
                end=Min("expires_at"), due=Min("awaited_until", filter=Q(is_awaited=True))
            ).values(),
        ]
        return min((moment.timestamp() for moment in moments if moment), default=math.inf)

    def answer(self, task, who, now, *, accepts):
        try:
            (responses.accept if accepts else responses.decline)(self._offer(task, who, now))
        except Refused:
            return False
        return True

    def finish(self, task, who, now):
        answer_task(self._offer(task, who, now), THERE)

    def want_fewer(self, who, now):
        self._move_to(now)
        resting.choose(Volunteer.objects.get(pk=self.volunteers[who]), resting.FEWER)

    def _offer(self, task, who, now):
        self._move_to(now)
        return Offer.objects.filter(task=self.tasks[task], volunteer=self.volunteers[who]).latest("pk")

    def _move_to(self, seconds):
        self.now = datetime.fromtimestamp(seconds, UTC)
