"""Answering a survey's question from where one stands."""

from bots.dialogue.handlers import album, button, expects, stale_button
from bots.dialogue.subjects import drafts
from bots.dialogue.subjects.prompts import ask_for_presence, offer_is_live
from bots.dialogue.turn import Turn
from flagfix.campaigns.answers import UnclearNumber
from flagfix.campaigns.numbers import readings
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.presence import NotPresent
from flagfix.core.dispatch.responses import ended, own_offer
from flagfix.core.problems.models import Photo
from flagfix.lib.errors import Refused
from flagfix.work.surveys.answering import answer_survey, decline_survey, open_question, open_questions
from flagfix.work.surveys.kinds import Asking
from flagfix.work.surveys.models import Survey

LONGEST_NUMBER = 40


@button("survey")
def choose_option(turn: Turn, offer_id: int, number: int) -> None:
    offer = own_offer(turn.person, offer_id)
    options = open_question(offer).survey.options
    if number >= len(options):
        raise stale_button()
    _answer(turn, offer, options[number])


@button("survey_reply")
def ask_for_reply(turn: Turn, offer_id: int) -> None:
    survey = open_question(own_offer(turn.person, offer_id)).survey
    turn.expect("survey_reply", offer_id=offer_id)
    turn.reply("surveys.prompt", survey=survey)


@button("survey_decline")
def decline(turn: Turn, offer_id: int) -> None:
    decline_survey(own_offer(turn.person, offer_id))


@button("as_answer")
def treat_as_answer(turn: Turn, offer_id: int) -> None:
    """For a photo that came without a tap on the question."""
    held = turn.conversation.subject.get("photo_ids")
    if turn.expecting != "unsorted_photos" or not held:
        raise stale_button()
    offer = own_offer(turn.person, offer_id)
    if not offer_is_live(turn, offer_id):
        raise ended()
    drafts.set_aside(turn)
    _answer(turn, offer, photo=_own_photo(turn, held[0]))


@expects("survey_reply", only_while=offer_is_live)
def take_reply(turn: Turn, offer_id: int) -> None:
    turn.move_to_pin()
    turn.send_rest_of_album("survey")
    if turn.photo_trouble:
        turn.reply("basics.refused", reason=turn.photo_trouble)
    else:
        _answer(turn, own_offer(turn.person, offer_id), turn.words, turn.store_photo())


@expects("survey_position", only_while=offer_is_live)
def answer_from_here(turn: Turn, offer_id: int, value: str, photo_id: int | None) -> None:
    """Without a pin this asks again."""
    turn.move_to_pin()
    _answer(turn, own_offer(turn.person, offer_id), value, _own_photo(turn, photo_id))


@album("survey")
def ignore_rest_of_album(turn: Turn) -> None:
    """An answer has one photo."""


def waiting_for(turn: Turn, kind: str) -> list[Asking]:
    questions = open_questions(turn.volunteer) if turn.volunteer else []
    return [asking for asking in questions if asking.survey.answer_kind == kind]


def wanting_number(turn: Turn) -> list[Asking]:
    """The questions that the message could answer, if it is a bare number."""
    is_number = len(turn.words) <= LONGEST_NUMBER and readings(turn.words) and not turn.fetched
    return waiting_for(turn, Survey.Kind.NUMBER) if is_number else []


def take_bare_number(turn: Turn) -> bool:
    """A number out of the blue answers the question that wants one, if only one does."""
    if len(questions := wanting_number(turn)) == 1:
        _answer(turn, questions[0].live[0], turn.words)
    return len(questions) == 1


def answer_with_number(turn: Turn, offer_id: int, number: str) -> None:
    turn.remove_buttons()
    _answer(turn, own_offer(turn.person, offer_id), number)


def _answer(turn: Turn, offer: Offer, value: str = "", photo: Photo | None = None) -> None:
    """An answer that only lacks a position is held until one comes."""
    try:
        answer = answer_survey(offer, value, photo)
    except Refused as refusal:
        if refusal.code in ("not_present", "outside"):
            turn.expect("survey_position", offer_id=offer.pk, value=value, photo_id=photo and photo.pk)
            _ask_where(turn, refusal)
        elif refusal.code == "bad_answer":
            turn.expect("survey_reply", offer_id=offer.pk)
            unclear = refusal.reason if isinstance(refusal, UnclearNumber) else ""
            turn.reply(
                "surveys.prompt", survey=offer.task.campaign.survey, again=not turn.pin, unclear=unclear
            )
        else:
            turn.expect()
            turn.refuse(refusal)
        return
    turn.expect()
    if turn.message or photo:  # The question has scrolled away, and with it the thanks.
        turn.reply("surveys.received", answer=answer)


def _ask_where(turn: Turn, refusal: Refused) -> None:
    if isinstance(refusal, NotPresent):
        ask_for_presence(turn, refusal)
    else:
        turn.reply("surveys.where", outside=str(refusal) if refusal.code == "outside" else "")


def _own_photo(turn: Turn, photo_id: int | None) -> Photo | None:
    return Photo.objects.filter(pk=photo_id or 0, sender=turn.person, problem=None).first()
