"""An answer stays an answer to the question that was asked."""

from flagfix.work.surveys.answering import answer_survey, open_questions
from tests.factories import run_jobs
from tests.work.places.campaigns import make_survey, standing_at
from tests.work.places.pages import SURVEYS, exported, submit


def answer_at(km, value):
    volunteer = standing_at(km)
    run_jobs()
    answer_survey(open_questions(volunteer)[0].live[0], value)


def test_answers_to_another_wording_are_counted_apart_and_exported_with_it(admin_client, later):
    path = f"{SURVEYS}{make_survey(0, 5, 10, question='How many are lit?', answer_kind='number').pk}/"
    answer_at(0, "100")
    assert submit(admin_client, f"{path}change/", question="How many are dark?").status_code == 302

    page = admin_client.get(f"{path}results/")
    assert page.context["question"] == "How many are lit?"
    assert "has been reworded, and asks “How many are dark?”" in page.text

    later(minutes=1)
    answer_at(5, "2")
    page = admin_client.get(f"{path}results/")
    assert page.context["question"] == "How many are dark?"
    assert ("2", "median answer") in page.context["figures"]
    legend = {entry["label"]: entry["count"] for entry in page.context["legend"]}
    assert legend == {"2": 1, "Answered another wording": 1, "Waiting": 1}
    assert "100, to “How many are lit?”" in page.text
    assert [(row["question"], row["answer"]) for row in exported(admin_client, path)] == [
        ("How many are lit?", "100.0"),
        ("How many are dark?", "2.0"),
        ("How many are dark?", ""),
    ]
