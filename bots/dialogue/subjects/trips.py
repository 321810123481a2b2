"""/trip: the journey that a volunteer often makes.

The answers so far wait in the conversation, as `set_trip` names them, and the bot asks for the first that
is missing. An end is made coarse before it is kept there.
"""

import re
from typing import Any

from bots.dialogue.handlers import button, command, expects, stale_button
from bots.dialogue.incoming import Pin
from bots.dialogue.subjects.unprompted import on_unprompted
from bots.dialogue.turn import Turn
from flagfix.core.dispatch import trips
from flagfix.core.people.hours import EVERY_DAY, WEEKDAYS, WEEKEND

ENDS, TIMES = ("start", "end"), ("days", "leaves_at", "returns_at")
# WhatsApp's list holds ten choices. Any other hour is typed.
HOURS = {"leaves_at": (6, 7, 8, 9, 10, 12, 14, 16, 17, 18), "returns_at": range(12, 21)}
TYPED_HOUR = re.compile(r"(\d\d?)(?:[:.h][0-5]\d)? ?(?:h|([ap])\.? ?m\.?)?", re.IGNORECASE)

Answers = dict[str, Any]


@command("trip")
def show_trip(turn: Turn) -> None:
    volunteer = turn.as_volunteer()
    if trip := trips.trip_of(volunteer):
        turn.advance("trip.overview", trip=trip)
    else:
        _go_on(turn, {})


@button("trip_change")
def change(turn: Turn, what: str) -> None:
    kept = TIMES if what == "ends" else ENDS
    _go_on(turn, {name: value for name, value in _stored(turn).items() if name in kept})


@button("trip_remove")
def remove(turn: Turn) -> None:
    trips.remove_trip(turn.as_volunteer())
    turn.advance("trip.removed")


@button("trip_home")
def start_at_home(turn: Turn) -> None:
    volunteer = turn.as_volunteer()
    _go_on(turn, _answers(turn, "start") | {"start": [volunteer.home_lat, volunteer.home_lon]})


@button("trip_elsewhere")
def start_elsewhere(turn: Turn) -> None:
    _answers(turn, "start")
    turn.advance("trip.elsewhere")


@button("trip_tick")
def tick_days(turn: Turn, days: str) -> None:
    """Each button carries the days that would be ticked after it."""
    _answers(turn, "days")
    ticked = set(_days(days))
    choices = [(day, day in ticked, "".join(sorted(ticked ^ {day}))) for day in EVERY_DAY]
    turn.advance("trip.each_day", choices=choices, days=_days(days))


@button("trip_days")
def take_days(turn: Turn, days: str) -> None:
    if not _days(days):
        raise stale_button()
    _go_on(turn, _answers(turn, "days") | {"days": _days(days)})


@button("trip_hour")
def take_hour(turn: Turn, step: str, hour: int) -> None:
    if step not in HOURS or hour > 23:
        raise stale_button()
    _go_on(turn, _answers(turn, step) | {step: hour})


@button("trip_one_way")
def take_no_way_back(turn: Turn) -> None:
    _go_on(turn, _answers(turn, "returns_at") | {"returns_at": None})


def _is_unchanged(turn: Turn, answers: Answers, before: Answers) -> bool:
    """They may have set their trip on their page meanwhile."""
    return turn.volunteer is not None and before == _stored(turn)


@expects("trip", only_while=_is_unchanged)
def take_message(turn: Turn, answers: Answers, before: Answers) -> None:
    step = _next_step(answers)
    if turn.pin and turn.pin.live:  # It goes on saying where they are, so it is no end of a trip.
        on_unprompted(turn)
        _go_on(turn, answers)
    elif step in ENDS and turn.pin:
        _take_end(turn, answers, step, turn.pin)
    elif step in HOURS and (hour := _read_hour(turn.words)) is not None:
        _go_on(turn, answers | {step: hour})
    else:
        _go_on(turn, answers, again=True)


def _take_end(turn: Turn, answers: Answers, step: str, pin: Pin) -> None:
    end = trips.coarse_end((pin.lat, pin.lon))
    if step == "end":
        trips.check_length(answers["start"], end)
    if turn.message and turn.message.text:  # What is typed is easy to get wrong, so it comes back as a pin.
        turn.reply("basics.pin", at=Pin(end[0], end[1]))
    _go_on(turn, answers | {step: end})


def _go_on(turn: Turn, answers: Answers, *, again: bool = False) -> None:
    volunteer = turn.as_volunteer()
    if step := _next_step(answers):
        turn.expect("trip", answers=answers, before=_stored(turn))
        choices = HOURS.get(step, (WEEKDAYS, WEEKEND, EVERY_DAY))
        turn.advance(f"trip.{step}", volunteer=volunteer, choices=choices, again=again)
    else:
        trip = trips.set_trip(volunteer, **answers)
        turn.expect()
        turn.advance("trip.overview", trip=trip, is_new=True)


def _next_step(answers: Answers) -> str:
    return next((step for step in (*ENDS, *TIMES) if step not in answers), "")


def _answers(turn: Turn, step: str) -> Answers:
    """For a button, which counts only while the bot is at its step."""
    held = turn.conversation.subject
    if turn.expecting != "trip" or not _is_unchanged(turn, **held) or _next_step(held["answers"]) != step:
        raise stale_button()
    return held["answers"]


def _stored(turn: Turn) -> Answers:
    if (trip := trips.trip_of(turn.as_volunteer())) is None:
        return {}
    ends = {"start": [trip.from_lat, trip.from_lon], "end": [trip.to_lat, trip.to_lon]}
    return ends | {name: getattr(trip, name) for name in TIMES}


def _days(sent: str) -> str:
    return "".join(day for day in EVERY_DAY if day in sent)


def _read_hour(words: str) -> int | None:
    """Such as 15, 15:30 or 3 pm."""
    if not (typed := TYPED_HOUR.fullmatch(words)):
        return None
    hour, half = int(typed[1]), (typed[2] or "").lower()
    if half:
        return hour % 12 + 12 * (half == "p") if 1 <= hour <= 12 else None
    return hour if hour < 24 else None
