"""The platform does what the simulator says that it does."""

import pytest

from assign.simulate import City, season
from assign.simulate.desk import Desk
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.people.models import Volunteer
from flagfix.lib import environment
from tests.season import real_site, town_of, trial_of


@pytest.mark.parametrize(("policy", "options"), [("adaptive", {"explore": 0}), ("fix-dist", {})])
def test_one_season_gives_the_same_offers_in_the_simulator_and_on_the_platform(db, policy, options):
    city = City.generate(1, users=40, venues=400, width_km=8)
    city.entropy[:] = 0  # A new site has seen no visits.
    trial = trial_of(city, policy, options, weeks=1, tasks_a_day=16, volunteers=12, open_hours=12)
    simulated, live = season.Season(town_of(trial)), season.Season(town_of(trial))
    for each in (
        simulated,
        live,
    ):  # One day's flags, to keep it quick. benchmarks/season_replay.py plays weeks.
        each.town.flagged_at = each.town.flagged_at[:16]

    figures = simulated.play(Desk(simulated.town, trial.create(), trial.settings))
    with real_site(live.town, trial) as site:
        live_figures = live.play(site)

    assert live.offers == simulated.offers
    assert live_figures == figures
    # The season is rich enough to have tried the rules.
    assert {"done", "silent"} <= set(Offer.objects.values_list("state", flat=True))
    assert Offer.objects.filter(on_trip=True).exists()
    assert Offer.objects.filter(is_awaited=False).exists()
    assert Task.objects.filter(in_backlog=True, waves__gt=1).exists()


def test_a_seasons_defaults_are_a_new_sites(db, monkeypatch):
    monkeypatch.delenv("FLAGFIX_QUIET_HOURS")
    campaign, volunteer = Campaign.objects.get(), Volunteer()
    default = {option.name: option.default for option in season.EXPERIMENT.options}
    assert (default["open_hours"], default["wait_minutes"]) == (campaign.verify_hours, campaign.wait_minutes)
    assert (default["radius_km"], default["daily_limit"]) == (volunteer.radius_km, volunteer.offers_per_day)
    assert (default["quiet_from"], default["quiet_until"]) == environment.quiet_hours("FLAGFIX_QUIET_HOURS")
