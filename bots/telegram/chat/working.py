"""Offers, and the verifying and fixing that follow."""

from bots.telegram.handlers import album, button, command, expects, stale_button
from bots.telegram.turn import Turn
from flagfix.dispatch import direct, responses
from flagfix.dispatch.models import Offer, Task
from flagfix.errors import Refused
from flagfix.problems.models import Photo, Problem
from flagfix.problems.photos import attach_photos
from flagfix.repairs.verdicts import FIXED
from flagfix.repairs.work import answer_task, parties

MOST_REPEATED = 10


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
    if turn.conversation.subject.get("offer_id") == offer_id:
        turn.expect()


@button("answer")
def answer(turn: Turn, offer_id: int, choice: str) -> None:
    offer = responses.own_offer(turn.person, offer_id)
    try:
        if choice == FIXED:
            _ask_for_photo(turn, responses.lock_for_answer(offer, Task.Kind.FIX))
        else:
            answer_task(offer, choice)
    except Refused as refusal:
        if refusal.code != "not_present":
            raise
        turn.expect("presence", offer_id=offer_id, choice=choice)
        turn.reply("offers.prove_presence")


@expects("presence")
def answer_from_here(turn: Turn, offer_id: int, choice: str) -> None:
    if turn.pin is None:
        turn.reply("offers.prove_presence")
        return
    turn.move_to_pin()
    turn.expect()
    try:
        answer(turn, offer_id, choice)
    except Refused as refusal:
        turn.reply("basics.refused", reason=str(refusal))


@expects("fix_photo")
def take_fix_photo(turn: Turn, offer_id: int, note: str = "") -> None:
    note = f"{note}\n{turn.words}".strip()[:4096]
    if turn.pin and turn.pin.first_hand:
        turn.move_to_pin()
    photo = turn.store_photo()
    if photo is None:
        turn.expect("fix_photo", offer_id=offer_id, note=note)
        turn.reply("offers.fix_photo", notes=[turn.photo_trouble], again=True)
        return
    try:
        report_fix(turn, offer_id, [photo], note)
    except Refused as refusal:
        if refusal.code != "not_present":
            turn.expect()
        turn.reply("basics.refused", reason=str(refusal))


def report_fix(turn: Turn, offer_id: int, photos: list[Photo], note: str) -> None:
    offer = answer_task(responses.own_offer(turn.person, offer_id), FIXED, photos=photos, note=note)
    problem, _ = parties(offer)
    turn.expect()
    turn.send_rest_of_album("fix", problem_id=problem.pk)
    turn.reply("offers.fix_received", offer=offer, problem=problem)


@album("fix")
def add_to_fix(turn: Turn, problem_id: int) -> None:
    if photo := turn.store_photo():
        attach_photos(Problem.objects.get(pk=problem_id), [photo], Photo.Stage.AFTER)


@command("tasks")
def list_tasks(turn: Turn) -> None:
    live = turn.as_volunteer().offers.filter(state__in=Offer.LIVE)
    # Offers that share a message, such as a round's stops, are repeated as one.
    offers = list({offer.message_id or -offer.pk: offer for offer in live}.values())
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
    so_far = turn.conversation.subject
    note = so_far.get("note", "") if so_far.get("offer_id") == offer.pk else ""
    turn.expect("fix_photo", offer_id=offer.pk, note=note)
    turn.reply("offers.fix_photo")
