"""Gathers a flag's parts in whatever order they come, and asks for the first that is missing."""

from datetime import timedelta

from django.utils.translation import gettext as _

from bots.dialogue.models import Draft
from bots.dialogue.turn import Turn
from flagfix import clock
from flagfix.campaigns.answers import clean_answer, option_label
from flagfix.campaigns.coverage import campaign_for, categories_at
from flagfix.campaigns.models import Question
from flagfix.core.problems.duplicates import likely_duplicates
from flagfix.core.problems.models import LONGEST_DESCRIPTION, MOST_PHOTOS, Photo
from flagfix.core.problems.photos import delete_photos
from flagfix.geo import coordinates
from flagfix.lib.errors import Refused

STAYS_IN_MIND = timedelta(hours=1)


def draft_of(turn: Turn) -> Draft | None:
    return Draft.objects.filter(person=turn.person).select_related("category").first()


def open_draft(turn: Turn) -> Draft:
    return draft_of(turn) or Draft.objects.create(person=turn.person)


def is_recent(draft: Draft) -> bool:
    return clock.now() - draft.touched_at < STAYS_IN_MIND


def discard(draft: Draft) -> None:
    delete_photos(draft.photos.filter(problem=None))
    draft.delete()


def set_aside(turn: Turn) -> None:
    """For a photo that they say is not the flag's. The question about it had taken the flag's buttons."""
    if draft := draft_of(turn):
        turn.advance("flag.kept", draft=draft)
    else:
        turn.end_prompt()
        turn.remove_buttons()


def absorb(turn: Turn, draft: Draft) -> list[str]:
    """Adds whatever the message holds, and returns what the person should be told about it."""
    notes = [turn.photo_trouble]
    if turn.pin:
        notes.append(set_position(draft, turn.pin.lat, turn.pin.lon))
        if turn.message and turn.message.text and draft.position == (turn.pin.lat, turn.pin.lon):
            notes.append(show_typed_position(turn))
    if isinstance(turn.fetched, Photo):
        notes.append(_add_photo(turn, draft))
    if turn.words and turn.message:
        question = None if turn.fetched else open_question(draft)
        notes.append(
            _answer(draft, question, turn.words)
            if question
            else add_words(draft, turn.message.id, turn.words)
        )
    return [note for note in notes if note]


def show_typed_position(turn: Turn) -> str:
    """Coordinates and links are easy to get wrong, so they come back as a pin. Returns a note, if any."""
    assert turn.message
    spot = coordinates.read_position(turn.message.text)
    turn.reply("basics.pin", at=spot)
    warning = _("That link marks no spot, so the pin is at the middle of its view. Check it.")
    return warning if spot.is_view else ""


def set_position(draft: Draft, lat: float, lon: float) -> str:
    try:
        campaign_for(lat, lon)
    except Refused as refusal:
        return str(refusal)
    draft.lat, draft.lon = lat, lon
    unpass(draft, "duplicates")
    if draft.category not in categories_at(lat, lon):
        draft.category = None
    return ""


def add_words(draft: Draft, message_id: int | str, words: str) -> str:
    """An edited message takes the place of its earlier self."""
    parts = dict(draft.words) | {message_id: words}
    if len("\n".join(parts.values())) > LONGEST_DESCRIPTION:
        limit = {"limit": LONGEST_DESCRIPTION}
        return _("A flag holds up to %(limit)s characters, so that last message was not added.") % limit
    draft.words = list(parts.items())
    return ""


def unpass(draft: Draft, *steps: str) -> None:
    draft.passed = [step for step in draft.passed if step not in steps]


def open_question(draft: Draft) -> Question | None:
    if draft.category is None or draft.position is None or "duplicates" not in draft.passed:
        return None
    return next((each for each in draft.category.questions.all() if each.code not in draft.answers), None)


def prompt(turn: Turn, draft: Draft, *notes: str) -> None:
    """Saves the draft and asks for what it needs next, after any notes that are not empty."""
    if not is_recent(draft):
        notes += (_("This is the flag that you began earlier. To start afresh, send /cancel."),)
    step, context = _next_step(draft)
    turn.expect()  # Their next message answers this, and no earlier question.
    draft.touched_at = clock.now()
    draft.save()
    turn.advance(f"flag.{step}", draft=draft, notes=notes, **context)


def _next_step(draft: Draft) -> tuple[str, dict]:
    if draft.position and not (categories := categories_at(*draft.position)):
        draft.lat = draft.lon = None  # Its campaign has ended meanwhile.
    if draft.position is None:
        return "place", {}
    if draft.category is None or draft.category not in categories:
        return "category", {"rows": [categories[at : at + 2] for at in range(0, min(len(categories), 96), 2)]}
    if "duplicates" not in draft.passed:
        for problem in likely_duplicates(draft.category, *draft.position):
            photo = next((each.file_name for each in problem.public_photos), "")
            return "duplicate", {"problem": problem, "photo": photo}
        draft.passed.append("duplicates")
    if question := open_question(draft):
        labels = [option_label(question, option) for option in question.options]
        return "question", {"question": question, "labels": labels}
    has_photo = draft.photos.exists()
    if not has_photo and "photo" not in draft.passed:
        return "photo", {}
    if not draft.words and "words" not in draft.passed:
        return "words", {}
    return "summary", {"has_photo": has_photo}


def add_held_photos(draft: Draft, photo_ids: list[int]) -> str:
    photos = list(Photo.objects.filter(pk__in=photo_ids, problem=None))
    room = max(MOST_PHOTOS - draft.photos.count(), 0)
    draft.photos.add(*photos[:room])
    return _too_many_photos() if len(photos) > room else ""


def _too_many_photos() -> str:
    return _("A flag can have up to %(limit)s photos.") % {"limit": MOST_PHOTOS}


def _add_photo(turn: Turn, draft: Draft) -> str:
    if draft.photos.count() >= MOST_PHOTOS:
        return _too_many_photos()
    try:
        if photo := turn.store_photo():
            draft.photos.add(photo)
    except Refused as refusal:
        return str(refusal)
    return ""


def _answer(draft: Draft, question: Question, words: str) -> str:
    try:
        draft.answers[question.code] = clean_answer(question, words)
    except Refused as refusal:
        return str(refusal)
    return ""
