"""Rounds as volunteers meet them."""

from flagfix.core.dispatch.models import Offer
from flagfix.core.rewards import ledger
from flagfix.work.places.listing import set_places
from flagfix.work.rounds.walking import current_route
from tests.town import north
from tests.work.places.campaigns import ledger_of, make_round, names, open_places, place


def route_of(resident):
    route = current_route(resident.volunteer)
    return names(route.live) if route else []


def test_a_volunteer_asks_for_a_round_and_ticks_off_or_skips_each_stop(town):
    campaign = make_round(0.9, 0.3, place(0.6, name="<i>Oak</i> & ash"), 1.5, reward_unit="EUR").campaign
    helper = town.volunteer(0)
    helper.say("/round")
    helper.press("3")

    route = helper.last
    assert "1. At 0.3 · 300 m · Directions\n📍 2. <i>Oak</i> & ash · 300 m" in route.text
    assert "Water it." in route.text
    assert route.html.count("openstreetmap.org/directions") == 3
    assert not helper.offers.filter(counted=True)

    helper.press("2. Done")
    helper.press("1. Skip")
    helper.say("/balance")
    assert "not yet paid: 2 EUR\nWaiting for work to be done or confirmed: 2 EUR" in helper.last.text
    helper.press("3. Done")

    assert "2 of 3 done" in route.text
    assert not route.buttons
    assert open_places() == ["At 0.3", "At 1.5"]
    assert ledger_of(campaign) == {"earned": 4, "held": 0}

    helper.say("/round 5")
    assert route_of(helper) == ["At 1.5"]
    ledger.mark_paid(campaign.entries.all())
    helper.say("/balance")
    assert "not yet paid: 0 EUR" in helper.last.text
    assert "Paid: 4 EUR" in helper.last.text


def test_a_round_starts_from_a_fresh_location(town):
    make_round(0.1, 5)
    helper = town.volunteer(0)
    town.later(hours=1)
    helper.say("/round 2")
    helper.say("at the park")
    assert helper.keyboard
    helper.send_location(*north(4.5))
    assert route_of(helper) == ["At 5"]


def test_requests_that_cannot_be_met_are_explained(town):
    make_round(3)
    helper, citizen = town.volunteer(0), town.citizen()
    for resident, said, reply in [
        (citizen, "/round", "/volunteer"),
        (citizen, "/balance", "/volunteer"),
        (helper, "/balance", "no rewards yet"),
        (helper, "/round 0", "from 1 to 20"),
        (helper, "/round 21", "from 1 to 20"),
        (helper, "/round ²", "How many stops"),
        (helper, "/round 3", "within 2 km"),
    ]:
        resident.say(said)
        assert reply in resident.last.text


def test_the_longest_route_fits_in_one_message(town):
    make_round(
        *(place(km / 20, name="😀" * 80) for km in range(25)), instructions="😀" * 500, name="😀" * 100
    )
    helper = town.volunteer(0)
    helper.say("/round 20")
    assert len(helper.last.buttons) == 41


def test_an_offered_round_is_accepted_as_a_whole_and_counts_as_one_offer(town):
    helper = town.volunteer(0)
    make_round(0.2, 0.4, 0.6, offered_stops=2)
    town.settle()
    offer = helper.last
    assert "Trees: 2 stops, about 400 m" in offer.text
    assert [stop.counted for stop in helper.offers] == [True, False]

    helper.press("Accept")
    helper.press("1. Done")
    helper.press("End round")

    assert "1 of 2 done" in offer.text
    assert open_places() == ["At 0.4", "At 0.6"]
    town.later(hours=1)
    assert not route_of(helper)


def test_a_declined_round_goes_to_somebody_else_and_never_comes_back(town):
    first = town.volunteer(0)
    make_round(0.2, 0.4, offered_stops=2)
    town.settle()
    first.press("Decline")
    first.say("/round 3")
    assert "No round has a stop for you" in first.last.text
    second = town.volunteer(1)
    town.later(minutes=1)
    assert route_of(second) == ["At 0.4", "At 0.2"]


def test_somebody_who_is_out_takes_spots_that_others_have_only_been_offered(town):
    idle = town.volunteer(0)
    campaign = make_round(0.2, 0.4, offered_stops=2, reward_unit="points").campaign
    town.settle()
    walker = town.volunteer(0.1)
    walker.say("/round 1")

    assert route_of(walker) == ["At 0.2"]
    assert "Trees: 1 stop" in idle.last.text
    idle.press("Accept")
    assert route_of(idle) == ["At 0.4"]
    assert ledger_of(campaign) == {"earned": 0, "held": 4}


def test_stops_left_undone_return_to_the_pool(town):
    campaign = make_round(0.2, 0.4, work_hours=2, reward_unit="points").campaign
    first = town.volunteer(0)
    first.say("/round 2")
    first.press("1. Done")
    second = town.volunteer(0)
    second.say("/round 2")
    assert not route_of(second)

    town.later(hours=2)

    assert "time for this round has run out" in first.last.text
    assert ledger_of(campaign) == {"earned": 2, "held": 0}
    second.say("/round 2")
    second.send_location(*north(0))
    assert route_of(second) == ["At 0.4"]


def test_a_walker_hears_when_their_last_stop_is_taken_off_the_list(town):
    campaign = make_round(0.2).campaign
    helper = town.volunteer(0)
    helper.say("/round 1")
    set_places(campaign, [place(9)], open_hours=5)
    town.settle()
    assert "no longer needed" in helper.last.text
    assert not helper.find("Done")


def test_proof_of_presence_is_asked_for_at_each_stop(town):
    make_round(1, 1.5, require_presence=True)
    helper = town.volunteer(0)
    helper.say("/round 2")
    helper.press("1. Done")
    helper.send_location(*north(0.5))
    assert len(open_places()) == 2
    helper.send_location(*north(1))
    assert open_places() == ["At 1.5"]
    helper.say("/round")
    assert "1 of 2 done" in helper.last.text


def test_double_taps_and_stale_or_foreign_buttons_change_nothing(town):
    helper, stranger = town.volunteer(0), town.volunteer(9)
    make_round(0.2, 0.4, 0.6, offered_stops=3)
    town.settle()
    first, second, _ = (offer.pk for offer in helper.offers)
    for name in ("stop_done", "stop_skip", "route_end", "accept", "decline", "survey_decline"):
        helper.press_data(f"{name}:{first}")
    stranger.press_data(f"route_accept:{first}")
    assert {offer.state for offer in Offer.objects.all()} == {"offered"}

    for name in ("route_accept", "route_accept", "route_decline", "stop_done", "stop_done", "stop_skip"):
        helper.press_data(f"{name}:{first}")
    for name in ("give_back", "stop_skip", "stop_skip", "stop_done"):
        helper.press_data(f"{name}:{second}")
    helper.press_data("round:3")
    stranger.press_data(f"route_end:{first}")

    assert [offer.state for offer in Offer.objects.all()] == ["done", "given_back", "accepted"]


def test_an_erased_walker_leaves_anonymous_visits_and_frees_the_rest(town):
    campaign = make_round(0.2, 0.4, reward_unit="points").campaign
    helper = town.volunteer(0)
    helper.say("/round 2")
    helper.press("1. Done")
    helper.say("/forget")
    helper.press("Yes, forget me")
    left = [(offer.state, offer.volunteer, offer.km) for offer in Offer.objects.all()]
    assert left == [("done", None, 0), ("withdrawn", None, 0)]
    assert ledger_of(campaign) == {"earned": 2, "held": 0}


def test_the_profile_is_set_and_cleared_in_settings(town):
    helper = town.volunteer(0)
    helper.say("/settings")
    for label in ("Profile", "On foot", "By bike", "Weekends"):
        helper.press(label)
    helper.press_data("trait:religion:none")
    assert helper.volunteer.profile == {"travel": "bike", "free": "weekends"}
    assert "Getting around: By bike" in helper.last.text
    helper.press("Clear")
    assert helper.volunteer.profile == {}
