import pytest

from bots.dialogue.handlers import BUTTONS, COMMANDS
from bots.dialogue.models import Draft, Update
from bots.dialogue.subjects import MENU
from bots.telegram.models import BotIdentity
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.problems.models import Status
from flagfix.geo.cells import km_between
from flagfix.geo.models import Visit
from tests.town import SQUARE, north


@pytest.mark.parametrize("is_volunteer", [False, True])
def test_every_command_answers_with_a_next_step(town, is_volunteer):
    resident = town.volunteer() if is_volunteer else town.citizen()
    for name in ["start", *MENU, "nonsense"]:
        said = len(resident.messages)
        resident.say(f"/{name}@flagfix_sandbox_bot")
        assert len(resident.messages) > said, name
        assert resident.last.buttons or resident.last.document or "/" in resident.last.text, name


def test_no_button_data_breaks_the_bot(town):
    resident = town.volunteer()
    for name in BUTTONS:
        for tail in ["", ":x", ":0", ":999999:999999", f":{2**70}", ":999999:x", ":999999:1:1", ":\0"]:
            resident.phone.press_data(name + tail)
    while Update.objects.filter(handled=False).exists() or town.sandbox.undelivered:
        town.settle()
    assert len(resident.toasts) == len(BUTTONS) * 8 + 1
    assert resident.volunteer.radius_km == 2


def test_joining_keeps_only_a_coarse_home_once_the_position_expires(town, settings):
    settings.QUIET_HOURS = (22, 7)
    resident = town.citizen()
    resident.say("/volunteer")
    assert "What is stored" in resident.last.text
    resident.press("Join")
    resident.say("my house")
    assert not Volunteer.objects.exists()
    resident.say("{}, {}".format(*SQUARE))
    volunteer = resident.volunteer
    assert (volunteer.radius_km, volunteer.offers_per_day, volunteer.quiet_from) == (2, 3, 22)
    assert (volunteer.lat, volunteer.lon) == SQUARE
    assert not resident.keyboard

    town.later(hours=4)
    volunteer = resident.volunteer
    assert (volunteer.lat, volunteer.lon) == (volunteer.home_lat, volunteer.home_lon)
    assert 0 < km_between(volunteer.lat, volunteer.lon, *SQUARE) < 0.6


def test_a_live_location_moves_the_volunteer_and_never_a_draft(town):
    helper = town.volunteer()
    helper.send_location(*north(1), live_period=900)
    helper.say("/flag")
    said = len(helper.messages)
    helper.move(*north(3))
    helper.stop_live()
    assert helper.volunteer.lat == north(3)[0]
    assert (Draft.objects.get().position, len(helper.messages)) == (None, said)
    assert Visit.objects.count() == 3


def test_a_volunteers_plain_pin_is_a_flag_or_a_position_as_they_say(town):
    helper = town.volunteer()
    helper.send_location(*north(1))
    helper.press("I'm here")
    assert (helper.volunteer.lat, Draft.objects.count()) == (north(1)[0], 0)
    helper.send_location(*north(2))
    helper.press("Flag a problem here")
    assert (helper.volunteer.lat, Draft.objects.get().lat) == (north(1)[0], north(2)[0])


def test_settings_change_by_buttons(town):
    helper = town.volunteer()
    helper.say("/settings")
    for label in [
        "Radius",
        "5 km",
        "Offers a day",
        "10",
        "Quiet hours",
        "21–09",
        "Categories",
        "Litter",
        "Back",
    ]:
        helper.press(label)
    volunteer = helper.volunteer
    assert (volunteer.radius_km, volunteer.offers_per_day, volunteer.quiet_from) == (5, 10, 21)
    assert "Not asked about: Litter" in helper.last.text


def test_nearby_lets_a_volunteer_pick_and_tasks_repeats_it(town):
    helper = town.volunteer(3)
    problem = town.citizen().flag()
    assert not helper.offers
    helper.say("/nearby")
    helper.press(f"#{problem.pk}")
    helper.say("/tasks")
    helper.press("It's there", helper.last)
    problem.refresh_from_db()
    assert problem.status == Status.VERIFIED
    assert not helper.find("It's there")


def test_forget_erases_the_person_and_hands_on_their_task(town):
    town.ask_nearest()
    leaver, other = town.volunteer(0.1), town.volunteer(0.5)
    own = leaver.flag("Graffiti", at=north(50), words="Stays")
    town.citizen().flag()
    leaver.press("Accept")
    leaver.send_photo(caption="A draft")
    visitor = leaver.volunteer.visitor

    leaver.say("/forget")
    leaver.press("Yes")

    assert "forgotten you" in leaver.last.text
    assert not leaver.find("Yes")
    assert not Person.objects.filter(contacts__address=leaver.id)
    assert not Notice.objects.filter(address=leaver.id)
    assert not Update.objects.exclude(payload="", address="")
    assert not Visit.objects.filter(visitor=visitor)
    own.refresh_from_db()
    assert (own.reporter, own.description) == (None, "Stays")
    assert other.find("Accept")


def test_an_update_that_cannot_be_read_stops_nothing(town):
    citizen = town.citizen()
    town.sandbox.api.updates.push("message", {"chat": "?", "text": "\0\ud800"}, citizen.id)
    citizen.send_sticker()
    assert "words, photos and locations" in citizen.last.text


def test_an_update_that_keeps_failing_is_given_back_to_its_sender(town, monkeypatch):
    town.expects_errors = True
    monkeypatch.setitem(COMMANDS, "flag", lambda turn, rest: 1 / 0)
    citizen = town.citizen()
    citizen.say("/flag a long story")
    town.later(seconds=2)
    town.later(seconds=3)
    assert "a long story" in citizen.last.text
    citizen.say("/start")
    assert citizen.find("Flag a problem")


def test_what_telegram_itself_notes_in_a_chat_draws_no_reply(town):
    citizen = town.citizen()
    citizen.say("/help")
    citizen.phone.pin_message(citizen.last)
    town.settle()
    assert len(citizen.messages) == 1


def test_in_a_group_only_commands_for_this_bot_are_answered(town):
    BotIdentity.objects.create(username="Tidy_bot")
    group = town.sandbox.group()
    for text in ["hello", "/id@other_bot", "/weather", "/ID@tidy_bot", "/flag"]:
        group.say(text)
    group.send_location(*SQUARE)
    town.settle()
    its_id, not_here = group.messages
    assert str(group.id) in its_id.text
    assert "private chat" in not_here.text
    assert not Person.objects.exists()
