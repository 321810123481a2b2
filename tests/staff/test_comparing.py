import threading
from datetime import timedelta

import pytest
import shapely
from django.conf import settings
from shapely.geometry import shape

from assign import week
from flagfix import clock
from flagfix.celery import app, run_each
from flagfix.core.people.models import Contact, Volunteer
from flagfix.core.problems.models import Problem
from flagfix.schedule import SWEEPS
from flagfix.staff.campaigns import comparing, season_settings, simulating
from flagfix.staff.jobs import compare_policies
from flagfix.staff.models import Comparison
from flagfix.work.surveys.models import Survey
from tests.staff.office import CAMPAIGNS, box, fresh, text


@pytest.fixture(autouse=True)
def _small_runs(monkeypatch):
    monkeypatch.setattr(simulating, "RUNS", 2)
    monkeypatch.setattr(simulating, "SEASON_RUNS", 2)
    monkeypatch.setattr(simulating, "TASKS", 12)
    monkeypatch.setattr(season_settings, "MOST_WEEKS", 1)
    monkeypatch.setattr(season_settings, "MOST_OPEN_HOURS", 4)


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr(simulating.simulate.Results, "plot", lambda results: b"")


@pytest.fixture
def sweep(monkeypatch, django_capture_on_commit_callbacks):
    """Runs the sweeps as beat does, and then the comparison's job if they woke it."""

    def run():
        woken = []
        monkeypatch.setattr(app, "send_task", lambda job, *args, **options: woken.append(job))
        with django_capture_on_commit_callbacks(execute=True):
            run_each(SWEEPS)
        if "compare_policies" in woken:
            app.tasks["compare_policies"]()

    return run


@pytest.fixture
def during_each_run(monkeypatch):
    """Holds the simulator after each of its runs, until the worker's own thread has called `look`."""

    def arrange(look):
        compare, wait = simulating.simulate.compare, comparing.wait
        held, looked = threading.Event(), threading.Semaphore(0)

        def slow(*args, progress, **options):
            def hold(done, total):
                progress(done, total)
                held.set()
                assert looked.acquire(timeout=30)

            return compare(*args, progress=hold, **options)

        def watch(futures, seconds):
            if held.is_set():
                watch.calls += 1
                if watch.calls % 2 == 0:  # A sign of life has been written since the simulator stopped.
                    look()
                    held.clear()
                    looked.release()
            return wait(futures, 0.01)

        watch.calls = 0
        monkeypatch.setattr(simulating.simulate, "compare", slow)
        monkeypatch.setattr(comparing, "wait", watch)

    return arrange


def start(office, *policies):
    office.client.post(f"{CAMPAIGNS}{office.campaign.pk}/compare/", {"policies": policies, "volunteers": 10})
    return Comparison.objects.get(campaign=office.campaign)


def test_a_comparison_is_queued_reports_progress_and_ends_in_a_plot(
    ours, monkeypatch, django_capture_on_commit_callbacks, during_each_run
):
    pages, queued, seen = f"{CAMPAIGNS}{ours.campaign.pk}/", [], []
    monkeypatch.setattr(app, "send_task", lambda job, *args, **options: queued.append(job))
    with django_capture_on_commit_callbacks(execute=True):
        start(ours, "adaptive", "fix-dist")
    assert "Waiting for its turn" in text(ours.client.get(f"{pages}compare/"))
    during_each_run(lambda: seen.append(ours.client.get(f"{pages}progress/").json()["percent"]))

    app.tasks[queued[0]]()

    assert seen == [25, 50, 75, 99]
    page = text(ours.client.get(f"{pages}compare/"))
    assert "Volunteers kept" in page
    assert "Radius</dt><dd>2 km" in page
    assert page.count(">Use this policy<") == 1
    assert "spread over the campaign's area" in page
    assert ours.client.get(f"{pages}plot/").content.startswith(b"\x89PNG")


def figures(comparison, metric):
    panels = [panel for section in fresh(comparison).results["sections"] for panel in section["panels"]]
    return [
        float(bar["text"].split()[0]) for each in panels if each["metric"] == metric for bar in each["bars"]
    ]


def season_of(office):
    facts = season_settings.season_facts(office.campaign, 30)
    return {name: (value, fact.source) for fact in facts for name, value in fact.settings.items()}


@pytest.mark.usefixtures("no_plot")
def test_waves_and_batches_share_a_season_with_the_campaigns_own_settings(ours, monkeypatch):
    ours.configure(verify_hours=3, wait_minutes=60)
    compare, sections = simulating.simulate.compare, []

    def watched(*args, **options):
        sections.extend((results := compare(*args, **options)).sections)
        return results

    monkeypatch.setattr(simulating.simulate, "compare", watched)
    comparison = start(ours, "fix-ran", "budget-tasc", "geo-nnp")
    compare_policies()
    season, panels = sections
    assert (season.experiment, [row.policy for row in season.rows]) == ("season", ["fix-ran", "geo-nnp"])
    assert season.settings.items() >= {"k": 1, "open_hours": 3, "wait_minutes": 60, "volunteers": 10}.items()
    assert panels.experiment == "budget"
    assert 0 < figures(comparison, "cost")[0] <= 10


def test_a_season_takes_a_new_sites_settings_until_the_campaign_has_enough_of_its_own(ours, theirs, settings):
    settings.QUIET_HOURS, settings.TELEGRAM_BOT_TOKEN = (21, 6), "1:token"
    ids = [ours.volunteer().pk for _ in range(4)] + [theirs.volunteer().pk]
    Volunteer.objects.update(radius_km=5, offers_per_day=1, quiet_from=23, quiet_until=9)
    new = season_of(ours)
    assert [new[name] for name in ("radius_km", "quiet_from")] == [(2, "a new site's"), (21, "a new site's")]
    assert new["tasks_a_day"] == (5, "assumed")

    ours.volunteer()
    Volunteer.objects.filter(pk__in=ids[:2]).update(free_hours=week.written([9]))
    Contact.objects.filter(person=ids[0]).update(channel="email", address="first@example.org")
    first = ours.problem()
    copied = {"campaign": first.campaign, "category": first.category, "lat": 0, "lon": 0, "cell": first.cell}
    Problem.objects.bulk_create(
        Problem(**copied, created_at=clock.now() - timedelta(days=10)) for _ in range(29)
    )

    own = {name: value for name, (value, _) in season_of(ours).items()}
    names = ("radius_km", "daily_limit", "quiet_from", "quiet_until", "tell", "slow", "tasks_a_day")
    assert [own[name] for name in names] == [5, 1, 23, 9, 0.4, 0.2, 3]


def test_a_setting_that_is_too_costly_to_simulate_is_cut_openly(ours):
    ours.configure(verify_hours=8760)
    assert season_of(ours)["open_hours"] == (4, "the nearest to its 8,760 that is simulated")


def test_a_comparison_that_takes_too_long_is_stopped(ours, monkeypatch):
    monkeypatch.setattr(simulating, "MOST_MINUTES", 0)
    comparison = start(ours, "fix-ran")
    compare_policies()
    assert "Tick fewer policies" in fresh(comparison).error


@pytest.mark.usefixtures("no_plot")
@pytest.mark.parametrize("places", [1, 3])
@pytest.mark.parametrize(("kind", "policy"), [("survey", "cover-basic"), ("round", "h-tip")])
def test_surveys_and_rounds_are_compared_on_their_places_with_a_way_to_go(ours, kind, policy, places):
    ours.configure(kind=kind, policy=policy, options={}, area=None)
    if kind == "survey":
        Survey.objects.create(campaign=ours.campaign, question="Flooded?", radius_m=10)
    for step in range(places):
        ours.campaign.places.create(name=f"Place {step}", lat=50 + step / 500, lon=30)
    comparison = comparing.start_comparison(ours.campaign, [policy], 10)
    compare_policies()
    assert fresh(comparison).results["places"] == f"the campaign's {places} latest places"
    assert figures(comparison, "travel_km")[0] > 0


@pytest.mark.usefixtures("no_plot")
def test_no_trip_is_of_no_length_in_a_campaign_with_one_problem(ours):
    ours.problem()
    ours.configure(area=None)
    comparison = start(ours, "fix-dist", "budget-exact")
    compare_policies()
    assert [km > 0 for km in figures(comparison, "travel_km")] == [True, True]


def test_a_comparison_of_release_0_1_shows_without_its_trips(ours):
    panels = [
        {"metric": metric, "title": title, "bars": [{"policy": "adaptive", "text": figure, "percent": 100}]}
        for metric, title, figure in [("coverage", "Coverage", "0.94 ± 0.01"), ("travel_km", "Trip", "0.00")]
    ]
    sections = [{"title": "Ask a few people at a time", "source": "A paper", "panels": panels}]
    results = {"places": "300 places", "runs": 5, "sections": sections}
    Comparison.objects.create(
        campaign=ours.campaign, policies=["adaptive"], volunteers=5, state="done", results=results
    )
    page = text(ours.client.get(f"{CAMPAIGNS}{ours.campaign.pk}/compare/"))
    assert all(words in page for words in ("0.94 ± 0.01", "Means of 5 runs", "earlier release", "Use this"))
    assert ">0.00<" not in page


def use(office, policy, shown):
    address = f"{CAMPAIGNS}{office.campaign.pk}/use/"
    return office.client.post(address, {"policy": policy, "shown": shown}, follow=True)


def test_using_a_policy_keeps_the_options_that_it_has_and_is_logged_once(ours):
    ours.configure(policy="adaptive", options={"k": 2, "explore": 1})
    assert "now uses “Nearest first”" in text(use(ours, "fix-dist", "adaptive"))
    assert "already uses" in text(use(ours, "fix-dist", "adaptive"))
    assert (fresh(ours.campaign).policy, fresh(ours.campaign).options) == ("fix-dist", {"k": 2})
    history = text(ours.client.get(f"{CAMPAIGNS}{ours.campaign.pk}/history/"))
    assert history.count("Changed the policy to “Nearest first”") == 1


@pytest.mark.parametrize(
    ("policy", "shown", "why"),
    [
        ("geo-nnp", "adaptive", "while that page was open"),
        ("routes", "fix-dist", "not a policy for this kind"),
        ("", "fix-dist", "not a policy for this kind"),
        ("budget-exact", "fix-dist", "buys none"),
    ],
)
def test_a_stale_page_or_a_policy_that_cannot_work_changes_nothing(ours, policy, shown, why):
    ours.configure(reward_medium=20)
    assert why in text(use(ours, policy, shown))
    assert ours.client.get(f"{CAMPAIGNS}{ours.campaign.pk}/use/", {"policy": "adaptive"}).status_code == 405
    assert (fresh(ours.campaign).policy, fresh(ours.campaign).options) == ("fix-dist", {"k": 1})


def test_the_city_is_made_of_the_campaigns_problems(ours, theirs, monkeypatch):
    monkeypatch.setattr(simulating, "FEWEST_PLACES", 2)
    theirs.problem()
    problems = [ours.problem(km=km) for km in (0, 1)]
    assert sorted(simulating._city(start(ours, "fix-ran")).venue_lat) == [problem.lat for problem in problems]


def test_made_up_places_fall_inside_every_part_of_the_area():
    parts = [box(-17, 179.9)["coordinates"][0], box(-17, -179.9)["coordinates"][0]]
    area = {"type": "MultiPolygon", "coordinates": parts}
    lat, lon = zip(*simulating._scatter(area, 100), strict=True)
    assert shapely.contains_xy(shape(area), lon, lat).all()
    assert min(lon) < 0 < max(lon)


def test_a_campaign_with_no_places_is_told_so(administrator, campaign):
    response = administrator.post(
        f"{CAMPAIGNS}{campaign.pk}/compare/", {"policies": "adaptive", "volunteers": 9}
    )
    assert "Give the campaign an area first" in text(response)


@pytest.mark.usefixtures("no_plot")
def test_a_killed_workers_comparison_resumes_within_ten_seconds(ours, theirs, later, sweep):
    killed, waiting = start(ours, "fix-ran"), start(theirs, "fix-ran")
    Comparison.objects.filter(pk=killed.pk).update(state="running", attempts=1, touched_at=clock.now())
    sweep()
    assert (fresh(killed).state, fresh(waiting).state) == ("running", "waiting")
    later(seconds=10 - settings.CELERY_BEAT_SCHEDULE["sweep"]["schedule"])
    sweep()
    sweep()
    assert (fresh(killed).state, fresh(waiting).state) == ("done", "done")


@pytest.mark.usefixtures("no_plot")
def test_a_live_worker_keeps_its_comparison_however_long_a_run_takes(ours, later, during_each_run):
    comparison, silences = start(ours, "fix-ran"), []

    def look():
        silences.append(clock.now() - fresh(comparison).touched_at)
        later(minutes=5)

    during_each_run(look)
    compare_policies()
    assert len(silences) == 2
    assert max(silences) < timedelta(minutes=5)
    assert (fresh(comparison).state, fresh(comparison).attempts) == ("done", 1)


def test_a_comparison_that_keeps_killing_its_worker_is_given_up(ours):
    start(ours, "fix-ran")
    Comparison.objects.update(attempts=comparing.MOST_ATTEMPTS)
    compare_policies()
    assert "stopped each time" in text(ours.client.get(f"{CAMPAIGNS}{ours.campaign.pk}/compare/"))


def test_a_new_comparison_stops_the_one_that_runs(ours, monkeypatch):
    start(ours, "fix-ran")
    city = simulating._city
    monkeypatch.setattr(simulating, "_city", lambda old: start(ours, "fix-dist") and city(old))
    compare_policies()
    assert list(Comparison.objects.values_list("policies", "state")) == [(["fix-dist"], "waiting")]
