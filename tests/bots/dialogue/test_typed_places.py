"""Coordinates and links in the chat."""

from flagfix.core.problems.models import Problem

PARK = "https://www.google.com/maps/place/Park/@40.7,-74.0,14z/data=!3m5!8m2!3d40.7359!4d-73.9911"
SHORT = "https://maps.app.goo.gl/AbCd123"


def pins(resident):
    return [
        line for line in resident.phone.transcript().splitlines() if line.startswith("flagfix: (location")
    ]


def test_a_link_comes_back_as_a_pin_before_the_flag_is_sent(town):
    citizen = town.citizen()
    citizen.say("/flag")
    citizen.say(PARK)
    assert pins(citizen) == ["flagfix: (location 40.73590, -73.99110)"]
    for label in ("Litter", "Skip", "Skip", "Send"):
        citizen.press(label)
    assert Problem.objects.values_list("lat", "lon", "description").get() == (40.7359, -73.9911, "")


def test_a_volunteer_sees_the_pin_and_is_told_when_it_is_only_a_view(town):
    helper = town.volunteer()
    helper.say("https://www.openstreetmap.org/#map=12/40.7/-74.0")
    assert pins(helper) == ["flagfix: (location 40.70000, -74.00000)"]
    assert "middle of its view" in helper.last.text


def test_a_short_link_is_explained_wherever_a_place_is_asked_for(town):
    citizen = town.citizen()
    citizen.say("/volunteer")
    citizen.press("Join")
    citizen.say(SHORT)
    assert "short link" in citizen.last.text
    citizen.say("/flag")
    for typed in (SHORT, f"A Park\n{SHORT}"):
        citizen.say(typed)
        assert "short link" in citizen.last.text


def test_words_beside_a_link_describe_the_place_that_it_gives(town):
    for sender in (town.citizen(), town.volunteer(9)):
        sender.say(f"Broken bench {PARK}")
        if sender.last.button("Flag a problem here"):
            sender.press("Flag a problem here")
        sender.press("Other")
        if sender.last.button("New problem"):
            sender.press("New problem")
        sender.press("Skip")
        sender.press("Send")
    assert list(Problem.objects.values_list("lat", "description")) == [(40.7359, "Broken bench")] * 2
