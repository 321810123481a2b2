import io
import itertools

import pytest
from PIL import Image

from bots.dialogue.models import Draft
from flagfix.campaigns.models import Category, Question
from flagfix.core.problems.models import Photo, Problem
from tests.town import SQUARE, north

AROUND_THE_SQUARE = {
    "type": "MultiPolygon",
    "coordinates": [[[[-74.1, 40.6], [-73.9, 40.6], [-73.9, 40.8], [-74.1, 40.8], [-74.1, 40.6]]]],
}


@pytest.mark.parametrize("order", list(itertools.permutations(["pin", "photo", "words"])), ids="-".join)
def test_the_parts_of_a_flag_come_in_any_order(town, order):
    citizen = town.citizen()
    parts = {
        "pin": lambda: citizen.phone.send_location(*SQUARE),
        "photo": citizen.phone.send_photo,
        "words": lambda: citizen.phone.say("A sofa"),
    }
    for part in order:
        parts[part]()
    town.settle()
    citizen.press("Litter")
    citizen.press("Send")

    problem = Problem.objects.get()
    assert (problem.lat, problem.lon, problem.description, problem.photos.count()) == (*SQUARE, "A sofa", 1)
    assert not Draft.objects.exists()


def test_an_album_is_one_flag_and_draws_one_prompt(town):
    citizen = town.citizen()
    citizen.send_album(3, caption="Three tags")
    assert len(citizen.messages) == 1
    citizen.say("40,7359 -73,9911")
    citizen.press("Graffiti")
    citizen.press("Send")
    problem = Problem.objects.get()
    assert (problem.photos.count(), problem.description, problem.lat) == (3, "Three tags", 40.7359)


def test_a_photo_sent_as_a_file_is_published_upright_and_without_metadata(town, client):
    exif = Image.Exif()
    exif[0x0112], exif[0x010F] = 6, "Camera maker"
    Image.new("RGB", (300, 200), "red").save(original := io.BytesIO(), "JPEG", exif=exif)
    citizen = town.citizen()
    citizen.send_photo(original.getvalue(), "Tag", as_file=True, name="notes.bin")
    citizen.send_venue(*SQUARE)
    citizen.press("Graffiti")
    assert client.get(Photo.objects.get().get_absolute_url()).status_code == 404
    citizen.press("Send")

    served = Image.open(io.BytesIO(client.get(Photo.objects.get().get_absolute_url()).getvalue()))
    assert (served.size, dict(served.getexif())) == ((200, 300), {})


def test_a_bad_photo_keeps_its_caption(town):
    citizen = town.citizen()
    citizen.send_photo(b"not an image", "Broken bench", as_file=True)
    assert "not a photo" in citizen.last.text
    assert Draft.objects.get().description == "Broken bench"


def test_a_download_that_fails_is_tried_again_and_holds_up_only_its_chat(town):
    slow, other = town.citizen(), town.citizen()
    town.sandbox.fail("download", status=502)
    slow.send_photo()
    slow.send_location(*SQUARE)
    other.say("/start")
    assert (len(slow.messages), len(other.messages)) == (0, 1)

    town.later(seconds=2)
    assert Draft.objects.get().photos.count() == 1
    assert slow.find("Litter")


def test_a_download_that_never_works_is_owned_up_to(town):
    citizen = town.citizen()
    town.sandbox.fail("getFile", status=502, times=100)
    citizen.send_photo(caption="Glass")
    for _ in range(5):
        town.later(minutes=1)
    assert "send it again" in citizen.last.text
    assert Draft.objects.get().description == "Glass"


def test_the_longest_and_oddest_words_are_kept_whole_and_still_fit_an_offer(town):
    helper = town.volunteer()
    words = '<button data="forget:1">x</button> {{ x }} &amp; שלום\n\n  ' + "😀<" * 1300
    problem = town.citizen().flag(words=words, photo=True)
    assert problem.description == words
    assert words[:100] in helper.last.text
    assert [label.split()[-1] for label in helper.last.buttons] == ["Accept", "Decline"]
    helper.press("Accept")
    assert words[:1500] in helper.last.text


def test_an_address_typed_for_the_location_is_kept_and_explained(town):
    citizen = town.citizen()
    citizen.say("/flag")
    citizen.say("12 High Street")
    assert "cannot look up an address" in citizen.last.text
    assert Draft.objects.get().description == "12 High Street"


def test_an_edited_message_corrects_the_draft(town):
    citizen = town.citizen()
    citizen.say("/flag")
    citizen.edit(citizen.say("A sfoa"), "A sofa")
    assert Draft.objects.get().description == "A sofa"


def test_a_double_tap_or_a_repeated_update_sends_one_flag(town):
    citizen = town.citizen()
    citizen.send_photo(caption="Bags")
    citizen.send_location(*SQUARE)
    citizen.press("Litter")
    summary = citizen.last
    send = summary.button_data("Send")
    citizen.phone.press_data(send, summary)
    citizen.press_data(send, summary)
    for update in list(town.sandbox.updates):
        town.sandbox.redeliver(update)
    said = len(citizen.messages)
    town.settle()

    assert (Problem.objects.count(), Photo.objects.count(), len(citizen.messages)) == (1, 1, said)
    assert "has been sent" in citizen.toasts[-1]


def test_a_place_outside_the_area_is_refused_and_the_rest_is_kept(town):
    town.configure(area=AROUND_THE_SQUARE)
    citizen = town.citizen()
    citizen.send_photo(caption="Bags")
    citizen.say("-73.9911, 40.7359")
    assert "swapped" in citizen.last.text
    citizen.send_location(50, 30)
    assert "outside the area" in citizen.last.text
    citizen.send_location(*SQUARE)
    citizen.press("Litter")
    citizen.press("Send")
    assert Problem.objects.get().description == "Bags"


def test_a_flag_past_the_hourly_limit_waits_as_a_draft(town, settings):
    settings.FLAGS_PER_HOUR = 1
    citizen = town.citizen()
    citizen.flag()
    citizen.flag(at=north(1), words="Second")
    assert Problem.objects.count() == 1
    town.later(hours=1)
    citizen.press("Send")
    assert Problem.objects.latest("id").description == "Second"


def test_a_categorys_extra_questions_are_asked_and_checked(town):
    litter = Category.objects.get(slug="litter")
    Question.objects.create(category=litter, code="bags", text="How many bags?", kind="number", required=True)
    Question.objects.create(category=litter, code="sharp", text="Anything sharp?", kind="yes_no")
    Question.objects.create(category=litter, code="since", text="Since when?")
    citizen = town.citizen()
    citizen.send_photo(caption="Bags")
    citizen.send_location(*SQUARE)
    citizen.press("Litter")
    citizen.say("lots")
    assert "with a number" in citizen.last.text
    citizen.say("2,5")
    citizen.press("Yes")
    citizen.press("Skip", citizen.last)
    citizen.press("Send")
    assert Problem.objects.get().answers == {"bags": "2.5", "sharp": "yes"}


def test_cancel_drops_the_draft_and_its_photos(town):
    citizen = town.citizen()
    citizen.send_photo()
    citizen.say("/cancel")
    assert not Draft.objects.exists()
    assert not Photo.objects.exists()


def with_buttons(resident):
    return [message for message in resident.messages if message.buttons]


def test_only_the_newest_step_of_a_flag_has_buttons(town):
    citizen = town.citizen()
    for step in [
        lambda: citizen.say("A sofa"),
        lambda: citizen.send_location(*SQUARE),
        lambda: citizen.press("Litter"),
        citizen.send_photo,
        lambda: citizen.say("By the gate"),
    ]:
        step()
        assert with_buttons(citizen) == [citizen.last]
    citizen.press("Send")
    citizen.send_location(*north(1))
    citizen.say("/cancel")
    assert not with_buttons(citizen)


def test_two_quick_taps_on_one_step_leave_the_next_its_buttons(town):
    citizen = town.citizen()
    citizen.send_location(*SQUARE)
    citizen.phone.press("Litter")
    citizen.press("Graffiti")
    assert citizen.last.buttons == ["Skip"]


def test_a_button_on_a_message_too_old_to_reach_is_answered_with_a_new_one(town):
    citizen = town.citizen()
    citizen.send_location(*SQUARE)
    asked = citizen.last
    citizen.press_data(asked.button_data("Litter"), accessible=False)
    assert citizen.last is not asked
    assert citizen.last.buttons == ["Skip"]


def test_an_edit_keeps_the_command_out_and_one_that_changes_no_word_draws_no_reply(town):
    citizen = town.citizen()
    typed = citizen.say("/flag A sfoa")
    citizen.edit(typed, "/flag A sofa")
    said = len(citizen.messages)
    citizen.edit(typed, "/flag A sofa")
    assert (Draft.objects.get().description, len(citizen.messages)) == ("A sofa", said)


def test_a_deep_links_payload_is_not_the_flags_words(town):
    town.citizen().say("/start flag")
    assert Draft.objects.get().description == ""


def test_a_video_is_owned_up_to_and_its_caption_is_kept(town):
    citizen = town.citizen()
    citizen.send_video("A burst pipe")
    assert "cannot take a video" in citizen.last.text
    assert Draft.objects.get().description == "A burst pipe"


def test_the_location_keys_label_sent_as_text_is_not_the_flags_words(town):
    citizen = town.citizen()
    citizen.say("/flag")
    citizen.say(*citizen.keyboard)
    assert "only on a phone" in citizen.last.text
    assert Draft.objects.get().description == ""


def test_a_flag_begun_long_ago_says_so_when_it_is_taken_up(town):
    citizen = town.citizen()
    citizen.send_location(*SQUARE)
    town.later(days=2)
    citizen.press("Litter")
    assert "began earlier" not in citizen.last.text
    town.later(days=2)
    citizen.send_photo()
    assert "began earlier" in citizen.last.text
