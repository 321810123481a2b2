"""The real bot in each language. The `town` fixture fails a test that breaks a limit of the Bot API."""

import re

import pytest

from bots.dialogue.subjects.basics import MENU
from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Problem, Status
from flagfix.work.surveys.models import Answer
from tests.languages.reading import flag, latin_words, said, tap
from tests.town import SQUARE, north
from tests.web.helpers import scatter
from tests.work.places.campaigns import make_round, make_survey, place

LONGEST_WORDS = "ї" * 4096  # A whole Telegram message.


def shown(resident):
    """Every word and button that the chat holds now."""
    return "\n".join(text for each in resident.messages for text in (each.text, *each.buttons))


def test_the_whole_loop_fits_telegrams_limits_with_the_longest_texts(town, language):
    name = "Ж" * Category._meta.get_field("name").max_length
    Category.objects.filter(slug="litter").update(name=name)
    town.configure(reward_unit="EUR", time_zone="Europe/Kyiv")
    helper, citizen = town.volunteer(1.5, language=language), town.citizen(language=language)
    problem = flag(citizen, LONGEST_WORDS, name)
    assert helper.last.photo
    assert said(language, "Could you verify that this is there?") in helper.last.text
    assert "1,5 " in helper.last.text

    neighbour = town.citizen(language=language)
    neighbour.send_location(*SQUARE)
    neighbour.press(name)
    assert neighbour.last.photo
    tap(neighbour, "Same problem")

    tap(helper, "Accept", "It's there", "Accept", "Fixed")
    helper.send_photo(caption=LONGEST_WORDS[:1024])
    assert said(language, "How does it look to you?") in citizen.last.text
    tap(citizen, "Looks good")

    assert problem.events.last().kind == "confirmed"
    assert Problem.objects.get().status == Status.FIXED
    if language == "uk":
        assert latin_words(shown(helper) + shown(citizen) + shown(neighbour)) == set()


def test_each_person_in_one_loop_reads_their_own_language_and_staff_read_english(town):
    helper, citizen = town.volunteer(language="uk"), town.citizen(language="es-MX")
    problem = flag(citizen, "Bolsas")
    tap(helper, "Accept", "Give back")
    second = town.volunteer(language="en")
    second.say("/nearby")
    second.press("Verify")
    second.press("It's there")

    assert helper.heard("🗑 Сміття")
    assert second.heard("🗑 Litter")
    assert citizen.heard(f"El problema #{problem.pk} (Basura) está verificado.")
    assert problem.events.get(kind="given_back").note == "Given back"


def test_the_same_refusal_reaches_each_person_in_their_own_language(town):
    refusals = {
        "en": "That is for volunteers.",
        "es": "Eso es para voluntarios.",
        "uk": "Це для волонтерів.",
        "de": "That is for volunteers.",
    }
    people = {code: town.citizen(language=code) for code in refusals}
    for person in people.values():
        person.phone.say("/settings")
    town.settle()
    for code, words in refusals.items():
        assert words in people[code].last.text


def test_a_chosen_language_outlasts_the_phones(town):
    citizen = town.citizen(language="es")
    citizen.say("/language")
    citizen.press("Українська")
    citizen.say("/flag")
    assert "Де ця проблема?" in citizen.last.text


def test_no_command_answers_a_ukrainian_in_english(town):
    helper = town.volunteer(language="uk")
    for name in [*MENU.keys() - {"mydata"}, "start", "unknown"]:
        helper.phone.say(f"/{name}")
    for data in ("setting:radius", "setting:offers", "setting:quiet", "setting:categories", "profile"):
        helper.say("/settings")
        helper.press_data(data)
    assert len(helper.messages) > len(MENU)
    assert latin_words(shown(helper)) == set()


def test_a_survey_and_a_round_work_in_ukrainian(town):
    helper = town.volunteer(0, language="uk")
    make_survey(place(0, name="Парк"), name="Сніг", question="Скільки снігу?", answer_kind="number")
    make_round(place(0.3, name="Дуб"), place(1.5, name="Ясен"), name="Дерева", instructions="Полийте.")
    town.settle()
    tap(helper, "Answer with a number")
    helper.say("3,5")
    assert Answer.objects.get().value == "3.5"

    helper.say("/round 2")
    assert "Ясен · 1,2 км" in helper.last.text
    assert "route=%3B{:.6f}%2C{:.6f}".format(*north(0.3)) in helper.last.html
    tap(helper, "Done")
    assert helper.heard("Виконано 1 з 2")
    assert latin_words(shown(helper)) == set()


def test_coordinates_keep_their_points_and_ids_gain_no_separator(town):
    [problem] = scatter([SQUARE], pk=1_234_567)
    citizen = town.citizen(language="es")
    citizen.send_location(*SQUARE)
    tap(citizen, "Litter", "Same problem")
    assert "#1234567" in citizen.last.text
    assert problem.followers.get().person == citizen.person

    citizen.say("/flag")
    citizen.say("40.75, -73.98")
    tap(citizen, "Pothole", "Skip", "Skip")
    assert "📍 40.75000, -73.98000" in citizen.last.text


@pytest.mark.parametrize(("units", "label", "km"), [("metric", "5 km", 5), ("imperial", "0,5 mi", 0.805)])
def test_a_radius_is_chosen_in_round_numbers_of_the_sites_units(town, settings, units, label, km):
    settings.UNITS = units
    helper = town.volunteer(language="es")
    helper.say("/settings")
    tap(helper, "Radius")
    helper.press(label)
    assert helper.volunteer.radius_km == km
    assert f"Radio: {label}" in helper.last.text
    assert bool(re.search(r"\d k?m\b", helper.transcript())) == (units == "metric")
