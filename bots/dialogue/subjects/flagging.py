"""The buttons of a flag, and sending it."""

from django.utils.translation import gettext as _

from bots.dialogue.handlers import album, button, command, stale_button
from bots.dialogue.models import Draft
from bots.dialogue.subjects import drafts
from bots.dialogue.turn import Turn
from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Problem
from flagfix.geo import map_links
from flagfix.lib.errors import Refused
from flagfix.work.repairs.flagging import flag_problem, follow_problem


@command("flag")
def flag(turn: Turn) -> None:
    draft = drafts.open_draft(turn)
    note = drafts.add_words(draft, turn.message.id, turn.words) if turn.message and turn.words else ""
    drafts.prompt(turn, draft, note)


def continue_flag(turn: Turn, draft: Draft) -> None:
    notes = drafts.absorb(turn, draft)
    if draft.position is None and turn.words and not turn.fetched:
        notes.append(_("I have added those words to your flag, but I cannot look up an address."))
        notes += map(map_links.why_unread, map_links.SHORT_LINK.findall(turn.words)[:1])
    turn.send_rest_of_album("flag", draft_id=draft.pk)
    drafts.prompt(turn, draft, *notes)


@album("flag")
def add_to_flag(turn: Turn, draft_id: int) -> None:
    """Silent, unless something is amiss or a late caption answers what was just asked."""
    draft = drafts.open_draft(turn)
    notes = drafts.absorb(turn, draft)
    draft.save()
    if notes or turn.words or draft.pk != draft_id:
        turn.send_rest_of_album("flag", draft_id=draft.pk)
        drafts.prompt(turn, draft, *notes)


@button("category")
def choose_category(turn: Turn, draft_id: int, category_id: int) -> None:
    draft = _own_draft(turn, draft_id)
    category = Category.objects.filter(pk=category_id, active=True).first()
    if category is None or category == draft.category:
        raise stale_button()
    draft.category, draft.answers = category, {}
    drafts.unpass(draft, "duplicates")
    if category.handling == Category.Handling.DANGER:
        turn.advance("flag.danger")
        turn.pressed = None  # The warning stays on the screen.
    drafts.prompt(turn, draft)


@button("pass")
def pass_step(turn: Turn, draft_id: int, step: str) -> None:
    draft = _own_draft(turn, draft_id)
    is_missing = {"duplicates": True, "photo": not draft.photos.exists(), "words": not draft.words}
    if not is_missing.get(step) or step in draft.passed:
        raise stale_button()
    draft.passed.append(step)
    drafts.prompt(turn, draft)


@button("option")
def choose_option(turn: Turn, draft_id: int, question_id: int, number: int) -> None:
    """Options count from 1, and 0 skips the question."""
    draft = _own_draft(turn, draft_id)
    question = drafts.open_question(draft)
    if not question or question.pk != question_id or not question.required <= number <= len(question.options):
        raise stale_button()
    draft.answers[question.code] = ["", *question.options][number]
    drafts.prompt(turn, draft)


@button("change")
def change(turn: Turn, draft_id: int, part: str) -> None:
    draft = _own_draft(turn, draft_id)
    if part == "category":
        draft.category = None
    elif part == "place":
        draft.lat = draft.lon = None
    elif part == "words":
        draft.words = []
        drafts.unpass(draft, "words")
    drafts.prompt(turn, draft)


@button("discard")
def discard(turn: Turn, draft_id: int) -> None:
    drafts.discard(_own_draft(turn, draft_id))
    turn.advance("basics.cancelled", had_draft=True)


@button("same")
def same_problem(turn: Turn, draft_id: int, problem_id: int) -> None:
    draft = _own_draft(turn, draft_id)
    problem = Problem.objects.filter(pk=problem_id, category=draft.category, published=True).first()
    if problem is None:
        raise stale_button()
    try:
        follow_problem(problem, turn.person, draft.description, list(draft.photos.all()))
    except Refused as refusal:
        drafts.prompt(turn, draft, str(refusal))
        return
    draft.delete()
    turn.advance("flag.following", problem=problem)


@button("send")
def send(turn: Turn, draft_id: int) -> None:
    draft = _own_draft(turn, draft_id)
    if draft.position is None or draft.category is None:
        drafts.prompt(turn, draft)
        return
    try:
        problem = flag_problem(
            draft.category,
            *draft.position,
            description=draft.description,
            photos=list(draft.photos.all()),
            answers=draft.answers,
            reporter=turn.person,
            source=turn.chat.name,
        )
    except Refused as refusal:
        drafts.prompt(turn, draft, str(refusal))
        return
    draft.delete()
    turn.advance("flag.sent", problem=problem)


def _own_draft(turn: Turn, draft_id: int) -> Draft:
    draft = drafts.draft_of(turn)
    if draft is None or draft.pk != draft_id:
        raise Refused("stale", _("That flag has been sent or dropped. Start another with /flag."))
    turn.expect()
    draft.touched_at = clock.now()
    return draft
