"""Offers, and the verifying and fixing that follow."""

from collections.abc import Sequence

from bots.dialogue.handlers import album, button, command, expects, stale_button
from bots.dialogue.subjects.prompts import ask_for_presence, offer_is_live
from bots.dialogue.turn import Turn
from flagfix.core.dispatch import direct, responses
from flagfix.core.dispatch.close_by import close_by
from flagfix.core.dispatch.models import Offer, Task, one_of_each_group
from flagfix.core.dispatch.presence import NotPresent
from flagfix.core.dispatch.tasks import lock_offer
from flagfix.core.problems.models import MOST_PHOTOS, Photo, Problem
from flagfix.core.problems.photos import attach_photos
from flagfix.lib.errors import Refused
from flagfix.work.repairs.verdicts import FIXED
from flagfix.work.repairs.work import answer_task, parties

MOST_REPEATED = 10
LONGEST_NOTE = 4096


@button("accept")
def accept(turn: Turn, offer_id: int) -> None:
    responses.accept(responses.own_offer(turn.person, offer_id))


@button("decline")
def decline(turn: Turn, offer_id: int) -> None:
    responses.decline(responses.own_offer(turn.person, offer_id))


@button("why")
def explain_decline(turn: Turn, offer_id: int, reason: str) -> None:
    if reason not in Offer.DeclineReason.values:
        raise stale_button()
    responses.explain_decline(responses.own_offer(turn.person, offer_id), reason)


@button("give_back")
def give_back(turn: Turn, offer_id: int) -> None:
    responses.give_back(responses.own_offer(turn.person, offer_id))


@button("answer")
def answer(turn: Turn, offer_id: int, choice: str) -> None:
    offer = responses.own_offer(turn.person, offer_id)
    held = _held_for(turn, offer)
    if choice == FIXED and held.get("photo_ids"):  # Another tap must not lose the photos that wait.
        take_fix_photo(turn, **held)
        return
    try:
        if choice == FIXED:
            _ask_for_photo(turn, responses.lock_for_answer(offer, Task.Kind.FIX))
        else:
            answer_task(offer, choice)
    except NotPresent as absence:
        turn.expect("presence", offer_id=offer_id, choice=choice)
        ask_for_presence(turn, absence)


@expects("presence", only_while=offer_is_live)
def answer_from_here(turn: Turn, offer_id: int, choice: str) -> None:
    if choice == FIXED and turn.fetched:  # The photo has come before the location.
        take_fix_photo(turn, offer_id)
        return
    if turn.pin is None:
        ask_for_presence(turn)
        return
    _move_to_pin(turn, offer_id)
    turn.expect()
    try:
        answer(turn, offer_id, choice)
    except Refused as refusal:
        turn.refuse(refusal)


@expects("fix_photo", only_while=offer_is_live)
def take_fix_photo(turn: Turn, offer_id: int, note: str = "", photo_ids: Sequence[int] = ()) -> None:
    """`photo_ids` are those that came earlier, and wait for a location from the spot."""
    note = _with_words(note, turn)
    if turn.pin and (turn.pin.first_hand or photo_ids):
        _move_to_pin(turn, offer_id)
    photos = list(turn.person.photos.filter(pk__in=photo_ids, problem=None))
    if len(photos) < MOST_PHOTOS and (photo := turn.store_photo()):
        photos.append(photo)
    if not photos:
        turn.expect("fix_photo", offer_id=offer_id, note=note)
        turn.reply("offers.fix_photo", notes=[turn.photo_trouble], again=True)
        return
    try:
        report_fix(turn, offer_id, photos, note)
    except Refused as refusal:
        turn.expect()
        turn.refuse(refusal)


def report_fix(turn: Turn, offer_id: int, photos: list[Photo], note: str) -> None:
    """A fix that only lacks a position is held until one comes."""
    try:
        offer = answer_task(responses.own_offer(turn.person, offer_id), FIXED, photos=photos, note=note)
    except NotPresent as absence:
        turn.expect("fix_photo", offer_id=offer_id, note=note, photo_ids=[photo.pk for photo in photos])
        turn.send_rest_of_album("held_fix")
        ask_for_presence(turn, absence)
        return
    problem, _ = parties(offer)
    turn.expect()
    turn.send_rest_of_album("fix", problem_id=problem.pk)
    turn.reply("offers.fix_received", offer=offer, problem=problem, close_by=close_by(offer))


@album("held_fix")
def add_to_held_fix(turn: Turn) -> None:
    held = turn.conversation.subject
    has_room = turn.expecting == "fix_photo" and len(held.get("photo_ids", [])) < MOST_PHOTOS
    if has_room and (photo := turn.store_photo()):
        more = {"photo_ids": [*held.get("photo_ids", []), photo.pk], "note": _with_words(held["note"], turn)}
        turn.expect("fix_photo", **held | more)


@album("fix")
def add_to_fix(turn: Turn, problem_id: int) -> None:
    if photo := turn.store_photo():
        attach_photos(Problem.objects.get(pk=problem_id), [photo], Photo.Stage.AFTER)


@command("tasks")
def list_tasks(turn: Turn) -> None:
    live = turn.as_volunteer().offers.filter(state__in=Offer.LIVE)
    offers = one_of_each_group(live)
    for offer in offers[:MOST_REPEATED]:
        responses.repeat_offer(offer)
    if not offers:
        turn.reply("offers.no_tasks", volunteer=turn.volunteer)


@command("nearby")
def list_nearby(turn: Turn) -> None:
    turn.reply("offers.nearby", tasks=direct.tasks_near(turn.as_volunteer()))


@button("pick")
def pick(turn: Turn, task_id: int) -> None:
    direct.pick(task_id, turn.as_volunteer())


def _ask_for_photo(turn: Turn, offer: Offer) -> None:
    turn.expect("fix_photo", offer_id=offer.pk, note=_held_for(turn, offer).get("note", ""))
    turn.reply("offers.fix_photo")


def _move_to_pin(turn: Turn, offer_id: int) -> None:
    """Moving locks the volunteer, so the task that they are about to answer is locked first."""
    lock_offer(responses.own_offer(turn.person, offer_id))
    turn.move_to_pin()


def _held_for(turn: Turn, offer: Offer) -> dict:
    """What they have sent so far for this offer."""
    subject = turn.conversation.subject
    return subject if subject.get("offer_id") == offer.pk else {}


def _with_words(note: str, turn: Turn) -> str:
    return f"{note}\n{turn.words}".strip()[:LONGEST_NOTE]
