from datetime import timedelta

import pytest
from django.core.management import CommandError, call_command

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Offer, Task
from flagfix.geo.cells import km_between
from flagfix.lib.errors import Refused
from flagfix.work.places.cycles import open_due
from flagfix.work.places.listing import lay_grid, set_places
from flagfix.work.rounds.dispatching import offer_rounds, serve_outings
from flagfix.work.surveys.asking import ask_due
from tests.factories import configure, run_jobs
from tests.work.places.campaigns import make_round, make_survey, open_places, place, standing_at

pytestmark = pytest.mark.usefixtures("campaign", "later")


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def test_places_get_one_task_each_and_none_after_their_deadline(later):
    make_survey(0, place(1, open_hours=1), open_hours=3)
    run_jobs()
    assert open_places() == ["At 0", "At 1"]
    later(hours=2)
    run_jobs()
    assert open_places() == ["At 0"]
    later(days=2)
    run_jobs()
    assert list(Task.objects.values_list("state", flat=True)) == ["expired"] * 2


def test_a_repeating_campaign_keeps_its_hour_and_skips_the_cycles_it_missed(later):
    campaign = make_round(0, open_hours=100, repeat_hours=24).campaign
    later(hours=24 * 3 + 5)
    run_jobs()
    first, second = campaign.cycles.all()
    assert second.started_at - first.started_at == timedelta(days=3)
    assert Task.objects.get(state="open").deadline == second.started_at + timedelta(days=1)


def test_tasks_wait_for_the_first_day_and_end_with_the_last(later):
    day = clock.now().astimezone(Campaign().zone).date() + timedelta(days=2)
    campaign = make_round(0, starts_on=day, ends_on=day, open_hours=100).campaign
    run_jobs()
    assert not open_places()
    later(days=2)
    run_jobs()
    assert Task.objects.get().deadline.astimezone(campaign.zone).date() == day


def test_editing_the_list_keeps_cancels_and_adds_tasks():
    campaign = make_survey(0, 0.1).campaign
    volunteer = standing_at(0)
    run_jobs()
    kept = Task.objects.get(posting__place__name="At 0")

    set_places(campaign, [place(0, name=" New\nname "), place(5), place(5)], open_hours=24)

    assert open_places() == ["At 5", "New name"]
    assert Task.objects.get(posting__place__name="New name") == kept
    assert not volunteer.offers.filter(state__in=Offer.LIVE)


def test_more_time_reopens_what_had_run_out(later):
    campaign = make_round(0, open_hours=1).campaign
    later(hours=2)
    run_jobs()
    assert not open_places()
    set_places(campaign, [place(0)], open_hours=5)
    assert open_places() == ["At 0"]


def test_switching_a_campaign_off_takes_its_offers_back(later):
    campaign = make_survey(0).campaign
    volunteer = standing_at(0)
    run_jobs()
    configure(campaign, active=False)
    later(minutes=1)
    run_jobs()
    assert [offer.state for offer in volunteer.offers.all()] == ["withdrawn"]


def test_an_idle_sweep_costs_one_query(django_assert_num_queries):
    make_survey(0)
    make_round(0, offered_stops=3)
    run_jobs()
    for sweep in (open_due, ask_due, serve_outings, offer_rounds):
        with django_assert_num_queries(1):
            sweep()


def test_a_grid_is_evenly_spaced_and_leaves_holes_out():
    area = {"type": "Polygon", "coordinates": [box(10, 60, 10.18, 60.09)]}
    whole = lay_grid(area, 1000)
    assert len(whole) == 100
    assert km_between(whole[0].lat, whole[0].lon, whole[1].lat, whole[1].lon) == pytest.approx(1, rel=0.01)
    area["coordinates"].append(box(10.072, 60.036, 10.108, 60.054))
    assert len(lay_grid(area, 1000)) == 96


def test_a_grid_crosses_the_antimeridian():
    parts = [[box(179.982, 0, 180, 0.018)], [box(-180, 0, -179.982, 0.018)]]
    assert len(lay_grid({"type": "MultiPolygon", "coordinates": parts}, 1000)) == 8


@pytest.mark.parametrize("degrees", [0.1, 50])
def test_too_fine_a_grid_is_refused(degrees):
    with pytest.raises(Refused, match="5,000"):
        lay_grid({"type": "Polygon", "coordinates": [box(0, 0, degrees, degrees)]}, 100)


@pytest.mark.parametrize("slug", ["default", "new"])
def test_the_campaign_command_leaves_no_survey_without_places(slug):
    with pytest.raises(CommandError, match="under Surveys or Rounds"):
        call_command("campaign", slug, "--policy", "cover-basic", "--set", "kind=survey")
    assert not Campaign.objects.filter(kind="survey")


def test_the_campaign_command_changes_a_survey_that_exists():
    make_survey(0, 5)
    call_command(
        "campaign", "lights", "--policy", "cover-temporal", "--set", "budget=1", "--set", "kind=survey"
    )
    standing_at(0), standing_at(5)
    run_jobs()
    assert [offer.policy for offer in Offer.objects.all()] == ["cover-temporal"]
