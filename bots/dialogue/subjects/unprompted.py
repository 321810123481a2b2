"""Messages that the bot did not ask for: most belong to a flag, and some need a question first."""

from collections.abc import Sequence

from bots.dialogue.handlers import album, button, expects, stale_button
from bots.dialogue.incoming import Message
from bots.dialogue.models import Conversation, Draft
from bots.dialogue.subjects import drafts, free_now, surveys, working
from bots.dialogue.subjects.flagging import continue_flag
from bots.dialogue.turn import Turn
from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.presence import PRESENT_FOR
from flagfix.core.dispatch.volunteers import move
from flagfix.core.problems.models import MOST_PHOTOS, Photo
from flagfix.geo.coordinates import is_on_earth
from flagfix.work.surveys.kinds import Asking
from flagfix.work.surveys.models import Survey


def on_unprompted(turn: Turn) -> None:
    draft = drafts.draft_of(turn)
    is_flagging = draft is not None and drafts.is_recent(draft)
    if turn.pin and turn.pin.live and turn.volunteer:
        turn.move_to_pin()
        turn.reply("volunteer.moved", live=True)
        if draft and is_flagging and draft.position is None:
            continue_flag(turn, draft)
    elif not (turn.pin or turn.fetched or turn.words):
        turn.reply("unprompted.other")
    elif turn.volunteer and not (is_flagging or turn.fetched) and free_now.is_said_by(turn.words):
        free_now.offer_the_best(turn)
    elif turn.fetched and not turn.photo_trouble and _owes_photo(turn):
        turn.expect("unsorted_photos", photo_ids=[], words=[])
        turn.send_rest_of_album("unsorted_photos")
        _hold_photo(turn)
        _ask_about_photo(turn)
    elif (
        draft and is_flagging and not drafts.open_question(draft) and (asked := surveys.wanting_number(turn))
    ):
        _ask_about_words(turn, [], asked)
    elif draft and is_flagging:
        continue_flag(turn, draft)
    elif turn.pin and turn.volunteer:
        _ask_about_pin(turn)
    elif surveys.take_bare_number(turn):
        pass
    elif turn.pin or turn.fetched or draft:
        continue_flag(turn, drafts.open_draft(turn))
    else:
        _ask_about_words(turn, [])


def on_edit(turn: Turn) -> None:
    """A live location's moves arrive as edits. So do corrections to a draft's words."""
    assert turn.message
    if turn.message.pin and turn.volunteer:
        _follow_live_location(turn, turn.message)
    elif turn.words and (draft := drafts.draft_of(turn)):
        earlier = dict(draft.words).get(turn.message.id)
        # A chat app also reports edits that leave the words as they were, such as a reaction.
        if earlier and earlier != turn.words:
            drafts.prompt(turn, draft, drafts.add_words(draft, turn.message.id, turn.words))


@expects("stray_words")
def after_stray_words(turn: Turn, words: list) -> None:
    if turn.pin and turn.volunteer and not turn.pin.live:
        _ask_about_pin(turn, words)
    elif turn.fetched and _owes_photo(turn):
        turn.expect()
        on_unprompted(turn)
    elif surveys.take_bare_number(turn):
        pass
    elif turn.fetched or (turn.pin and not turn.volunteer):
        continue_flag(turn, _start_draft(turn, words))
    elif turn.words:
        _ask_about_words(turn, words)
    else:
        on_unprompted(turn)


@expects("unsorted_pin")
def after_pin(turn: Turn, lat: float, lon: float, first_hand: bool, words: list) -> None:
    """A photo or words after a pin make it a flag."""
    if turn.pin or not (turn.fetched or turn.words) or (turn.fetched and _owes_photo(turn)):
        turn.expect()
        on_unprompted(turn)
        return
    draft = _start_draft(turn, words)
    drafts.set_position(draft, lat, lon)
    continue_flag(turn, draft)


@expects("unsorted_photos", only_while=lambda turn, **held: _owes_photo(turn))
def after_photos(turn: Turn, photo_ids: list[int], words: list) -> None:
    if turn.pin and not turn.pin.live:
        continue_flag(turn, _start_draft(turn, words, photo_ids))
    elif turn.fetched or turn.words:
        turn.send_rest_of_album("unsorted_photos")
        _hold_photo(turn)
        _ask_about_photo(turn)
    else:
        on_unprompted(turn)


@album("unsorted_photos")
def hold_rest_of_album(turn: Turn) -> None:
    if turn.expecting == "unsorted_photos":
        _hold_photo(turn)
    else:
        on_unprompted(turn)


@button("as_flag")
def treat_as_flag(turn: Turn) -> None:
    held = _held(turn, "stray_words", "unsorted_pin", "unsorted_photos")
    draft = _start_draft(turn, held["words"], held.get("photo_ids"))
    note = drafts.set_position(draft, held["lat"], held["lon"]) if "lat" in held else ""
    drafts.prompt(turn, draft, note)


@button("as_position")
def treat_as_position(turn: Turn) -> None:
    held = _held(turn, "unsorted_pin")
    is_fresh = clock.now() - turn.conversation.expecting_since < PRESENT_FOR
    move(turn.as_volunteer(), held["lat"], held["lon"], first_hand=held["first_hand"] and is_fresh)
    turn.expect()
    turn.advance("volunteer.moved")


@button("as_fix")
def treat_as_fix(turn: Turn, offer_id: int) -> None:
    held = _held(turn, "unsorted_photos")
    photos = list(Photo.objects.filter(pk__in=held["photo_ids"], problem=None))
    drafts.set_aside(turn)
    working.report_fix(turn, offer_id, photos, "\n".join(text for _, text in held["words"]))


@button("as_number")
def treat_as_number(turn: Turn, offer_id: int) -> None:
    _, number = _held(turn, "stray_words")["words"][-1]
    surveys.answer_with_number(turn, offer_id, number)


def give_photos_to_flag(turn: Turn) -> None:
    """/flag, sent while the bot asks what some photos show, is an answer to that."""
    if turn.expecting == "unsorted_photos":
        held = _held(turn, "unsorted_photos")
        _start_draft(turn, held["words"], held["photo_ids"]).save()


def _held(turn: Turn, *kinds: str) -> dict:
    if turn.expecting not in kinds:
        raise stale_button()
    return dict(turn.conversation.subject)


def _hold_photo(turn: Turn) -> None:
    assert turn.message
    held = turn.conversation.subject
    photo = turn.store_photo() if len(held["photo_ids"]) < MOST_PHOTOS else None
    photo_ids = held["photo_ids"] + ([photo.pk] if photo else [])
    words = held["words"] + ([[turn.message.id, turn.words]] if turn.words else [])
    turn.expect("unsorted_photos", photo_ids=photo_ids, words=words[-MOST_PHOTOS:])


def _start_draft(turn: Turn, words: list, photo_ids: list[int] | None = None) -> Draft:
    turn.expect()
    draft = drafts.open_draft(turn)
    turn.notes += [drafts.add_words(draft, message_id, text) for message_id, text in words]
    turn.notes.append(drafts.add_held_photos(draft, photo_ids or []))
    return draft


def _follow_live_location(turn: Turn, edit: Message) -> None:
    """The last edit only says that sharing has stopped, and late ones are old news."""
    behind = Conversation.objects.filter(pk=turn.person.pk, last_move__lte=edit.sent_at)
    if turn.pin and turn.pin.live and behind.update(last_move=edit.sent_at):
        turn.move_to_pin(live=True)


def _ask_about_pin(turn: Turn, words: list | None = None) -> None:
    assert turn.pin
    assert turn.message
    pin, words = turn.pin, [*(words or []), *([[turn.message.id, turn.words]] if turn.words else [])]
    turn.expect("unsorted_pin", lat=pin.lat, lon=pin.lon, first_hand=pin.first_hand, words=words)
    is_typed = turn.message.text and is_on_earth(pin.lat, pin.lon)
    turn.advance("unprompted.pin", notes=[drafts.show_typed_position(turn)] if is_typed else [])


def _ask_about_words(turn: Turn, earlier: list, questions: Sequence[Asking] = ()) -> None:
    assert turn.message
    turn.expect("stray_words", words=[*earlier[-4:], [turn.message.id, turn.words]])
    turn.advance("unprompted.words", questions=questions)


def _ask_about_photo(turn: Turn) -> None:
    questions = surveys.waiting_for(turn, Survey.Kind.PHOTO)
    turn.advance(
        "unprompted.photo",
        fixes=_fixes_in_hand(turn),
        questions=questions,
        draft=drafts.draft_of(turn),
        notes=[turn.photo_trouble],
    )


def _owes_photo(turn: Turn) -> bool:
    return bool(_fixes_in_hand(turn) or surveys.waiting_for(turn, Survey.Kind.PHOTO))


def _fixes_in_hand(turn: Turn) -> list[Offer]:
    fixes = Offer.objects.filter(
        volunteer=turn.person.pk, state=Offer.State.ACCEPTED, task__kind=Task.Kind.FIX
    )
    return list(fixes.select_related("task__problem__category")[:10])
