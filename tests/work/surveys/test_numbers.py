"""A typed number means what its writer meant, or they are asked."""

import pytest
from django.utils import translation

from flagfix.api.tokens import issue_token
from flagfix.campaigns.answers import UnclearNumber, clean_answer
from flagfix.campaigns.models import Category, Question
from flagfix.core.problems.models import Problem
from flagfix.lib.errors import Refused
from flagfix.work.surveys.models import Answer
from tests.api.conftest import Api
from tests.factories import run_jobs
from tests.work.places.campaigns import make_survey, standing_at

QUESTION = Question(text="How many?", kind="number")
IN_ANY_LANGUAGE = {
    **dict.fromkeys(
        ["1200", "1 200", "1\u00a0200", "1'200", "1,200.0", "1.200,00", "1.2e3", "１２００"], "1200"
    ),
    **dict.fromkeys(["1,200,000", "1.200.000", "12,00,000"], "1200000"),
    **dict.fromkeys(["1,2", "1.20", "+1,2000"], "1.2"),
    "0,125": "0.125",
    "1234,567": "1234.567",
    "−3,5": "-3.5",
    ",5": "0.5",
    "1 200,5": "1200.5",
}


def read(text, language):
    with translation.override(language):
        return clean_answer(QUESTION, text)


@pytest.mark.parametrize("language", ["en", "es", "uk"])
def test_a_number_that_reads_one_way_is_taken_in_every_language(language):
    assert {text: read(text, language) for text in IN_ANY_LANGUAGE} == IN_ANY_LANGUAGE


@pytest.mark.parametrize(
    ("language", "text", "number"), [("en", "1,200", "1200"), ("en", "1.200", "1.2"), ("uk", "1,200", "1.2")]
)
def test_a_lone_mark_is_read_as_the_language_writes_it(language, text, number):
    assert read(text, language) == number


@pytest.mark.parametrize(
    ("language", "text", "offered"),
    [
        ("es", "1,200", {"1200": "1200", "1,2": "1.2"}),
        ("es", "1.234", {"1234": "1234", "1.2340": "1.234"}),
        ("uk", "-5.000", {"-5000": "-5000", "-5": "-5"}),
    ],
)
def test_where_it_could_be_either_both_are_offered_in_a_form_that_is_taken(language, text, offered):
    with pytest.raises(UnclearNumber) as refusal:
        read(text, language)
    assert set(offered) <= {word.rstrip(".") for word in refusal.value.reason.split()}
    assert {each: read(each, language) for each in offered} == offered


@pytest.mark.parametrize("text", ["1,2,3", "1.200.5", "1,200,5", "12 5", "1e999", "inf", "-", "9" * 600])
def test_what_is_no_number_is_refused(text):
    with pytest.raises(Refused, match="with a number"):
        read(text, "en")


@pytest.mark.parametrize("text", ["1,200", "1 200"])
def test_twelve_hundred_in_an_english_chat(town, text):
    helper = town.volunteer(0)
    make_survey(0, answer_kind="number")
    town.settle()
    helper.say(text)
    assert Answer.objects.get().value == "1200"


def test_a_spanish_chat_is_asked_which_it_means(town):
    helper = town.volunteer(0, language="es")
    make_survey(0, answer_kind="number")
    town.settle()
    helper.say("1.200")
    assert ("1200" in helper.last.text, "1.2" in helper.last.text, Answer.objects.count()) == (True, True, 0)
    helper.say("1200")
    assert Answer.objects.get().value == "1200"


@pytest.mark.parametrize(("sent", "stored"), [(1.234, "1.234"), ("1.234", "1.234"), ("1,200", None)])
def test_in_the_api_a_point_is_the_decimal_mark_whatever_the_language(db, sent, stored):
    app = Api(issue_token(standing_at(0)))
    make_survey(0, answer_kind="number")
    run_jobs()
    [question] = app.ids("me/questions/")
    app.post(f"me/questions/{question}/answer/", {"answer": sent}, headers={"Accept-Language": "es"})
    assert Answer.objects.values_list("value", flat=True).first() == stored


@pytest.mark.parametrize(("language", "text", "stored"), [("en", "1,200", "1200"), ("uk", "1,234", "1.234")])
def test_a_categorys_number_is_read_once_on_the_flag_form(client, campaign, language, text, stored):
    litter = Category.objects.get(slug="litter")
    question = litter.questions.create(code="bags", text="How many bags?", kind="number")
    form = {"key": "a" * 32, "category": "litter", "place": "40.73, -73.99", f"question_{question.pk}": text}
    client.post("/flag/", form, headers={"Accept-Language": language})
    assert Problem.objects.get().answers == {"bags": stored}
