from types import SimpleNamespace

import pytest

from bots.demo.town.life import Town
from bots.demo.town.volunteering import Volunteering


@pytest.fixture
def town(telegram):
    telegram.api.clock = lambda: 1000
    return Town(telegram, seed=1)


@pytest.fixture
def neighbour(town):
    person = town.newcomer((52, 0))
    person.phone.say("/start")
    return person


def keyboard(*labels):
    return {"inline_keyboard": [[{"text": label, "callback_data": label} for label in labels]]}


def presses(telegram):
    return [update["callback_query"]["data"] for update in telegram.updates if "callback_query" in update]


def test_a_person_holds_one_conversation_at_a_time(town, neighbour, call):
    def ask(word):
        neighbour.phone.say(word)
        yield ("Done",)

    for word in ("first", "second"):
        neighbour.begin(ask(word))
    call("sendMessage", chat_id=neighbour.phone.id, text="Other news")
    town.live()
    assert "second" not in neighbour.phone.transcript()
    call("sendMessage", chat_id=neighbour.phone.id, text="Yes", reply_markup=keyboard("Done"))
    town.live()
    assert "second" in neighbour.phone.transcript()


def test_a_new_habit_reacts_once_to_its_button_however_often_the_message_is_edited(town, neighbour, call):
    seen = []
    town.adopt(SimpleNamespace(reactions={"Arrived": lambda person, message: seen.append(message.text)}))
    shown = {"chat_id": neighbour.phone.id, "reply_markup": keyboard("Arrived")}
    sent = call("sendMessage", text="Spot 1", **shown)["result"]
    town.live()
    call("editMessageText", message_id=sent["message_id"], text="Spot 1 of 3", **shown)
    assert town.live()
    assert seen == ["Spot 1"]


@pytest.mark.parametrize(
    ("text", "withdrawn", "pressed"),
    [("10 m away", False, ["Accept"]), ("900 km away", False, ["Decline"]), ("10 m away", True, [])],
)
def test_an_offer_is_answered_later_by_its_distance_unless_it_was_withdrawn(
    town, neighbour, call, telegram, text, withdrawn, pressed
):
    town.adopt(Volunteering(town, unseen=0))
    neighbour.temper = SimpleNamespace(keenness=20, per_km=1)
    chat = {"chat_id": neighbour.phone.id}
    sent = call("sendMessage", text=text, reply_markup=keyboard("Accept", "Decline"), **chat)["result"]
    town.live()
    assert presses(telegram) == []
    if withdrawn:
        call("editMessageText", message_id=sent["message_id"], text="Taken", **chat)
    telegram.api.clock = lambda: 1000 + 15 * 60
    town.live()
    assert presses(telegram) == pressed
