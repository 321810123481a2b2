"""An admin form that arrives twice is acted on once."""

import threading

import pytest
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test import Client

from flagfix import clock
from flagfix.api.models import Token
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Task
from flagfix.core.problems.models import Problem
from flagfix.staff import once
from flagfix.staff.models import Submission
from flagfix.transfer.models import Upload
from tests.staff.office import PROBLEMS, fresh, text, told
from tests.staff.pages import OpenPage
from tests.work.places.campaigns import make_round, make_survey
from tests.work.places.pages import ROUNDS, SURVEYS, drawn

SURVEY = {"name": "Lamps", "question": "Are they on?", "places": drawn(0.1, 0.2)}


def at_once(page, **changes):
    together, answers = threading.Barrier(2), []

    def click():
        twin = Client()
        twin.cookies["sessionid"] = page.client.cookies["sessionid"].value
        together.wait()
        answers.append(twin.post(page.address, page.inputs | changes))
        connection.close()

    threads = [threading.Thread(target=click) for _ in range(2)]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    return answers


def preview(client, rows):
    lines = "".join(f"{row},Litter,50.{row + 1000},30.5\n" for row in range(rows))
    file = SimpleUploadedFile("f.csv", f"id,type,lat,lon\n{lines}".encode())
    return OpenPage(
        client, client.post("/admin/transfer/upload/add/", {"file": file, "kind": "problems"}).url
    )


@pytest.mark.django_db(transaction=True)
def test_two_clicks_at_one_instant_make_one_survey_and_both_lead_to_it(administrator):
    answers = at_once(OpenPage(administrator, f"{SURVEYS}add/"), **SURVEY)
    survey = Campaign.objects.get(kind="survey")
    assert [each.url for each in answers] == [f"{SURVEYS}{survey.pk}/change/"] * 2
    assert all("“Lamps” is set up" in told(each) for each in answers)


@pytest.mark.django_db(transaction=True)
def test_two_clicks_on_import_record_what_was_imported(administrator):
    at_once(preview(administrator, 1989), **{"import": ""})
    assert Upload.objects.get().outcome["imported"] == Problem.objects.count() == 1989


def test_an_import_that_is_running_cannot_be_started_or_discarded_from_another_page(administrator, later):
    page = preview(administrator, 2)
    Upload.objects.update(started_at=clock.now())
    for button in ("import", "discard"):
        assert "It is being imported" in text(page.send(**{button: ""}))
    later(hours=1)  # Its process has died.
    page.send(**{"import": ""})
    assert Upload.objects.get().outcome["imported"] == 2


def test_a_reply_goes_once_for_each_page_and_wording(ours):
    problem = ours.problem()
    address = f"{PROBLEMS}{problem.pk}/do/reply/"
    page = OpenPage(ours.client, address)
    page.send(words="Thanks")
    assert "arrived twice" in told(page.send(words="Thanks"))
    cache.clear()  # As in another process.
    assert page.send(words="Thanks").url == f"{PROBLEMS}{problem.pk}/change/"
    page.send(words="Sorry")
    page.send(words="Thanks")
    OpenPage(ours.client, address).send(words="Thanks")
    replies = problem.events.filter(kind="replied").values_list("note", flat=True)
    assert list(replies) == ["Thanks", "Sorry", "Thanks", "Thanks"]


def test_both_clicks_show_the_one_new_token(ours):
    page = OpenPage(ours.client, "/admin/api/token/add/")
    first, second = page.send(name="Map"), page.send(name="Map")
    assert Token.objects.get().hint in second.text
    assert first.text == second.text


def test_a_form_that_changed_nothing_is_tried_afresh(ours):
    problem = ours.problem()
    page = OpenPage(ours.client, f"{PROBLEMS}{problem.pk}/do/reply/")
    page.refused(words="")
    assert not Submission.objects.exists()


def test_a_twin_does_not_wait_for_ever_and_old_submissions_go(administrator, monkeypatch, later):
    page = OpenPage(administrator, f"{SURVEYS}add/")
    page.send(**SURVEY)
    Submission.objects.update(leads_to="")
    monkeypatch.setattr(once, "LONGEST_WAIT_SECONDS", 0.05)
    assert "the first has not finished" in told(page.send(**SURVEY))
    assert Campaign.objects.filter(kind="survey").count() == 1
    later(hours=2)
    once.forget_old_submissions()
    assert not Submission.objects.exists()


def delete(client, pages, campaign):
    address = f"{pages}{campaign.pk}/delete/"
    assert client.get(address).status_code in (200, 403)
    return client.post(address, {"post": "yes"})


def test_a_survey_is_deleted_until_it_has_an_answer_and_its_question_is_taken_back(town, administrator):
    helper = town.volunteer(0.1)
    twin = make_survey(0.1, 0.15, reward_unit="EUR").campaign
    town.settle()
    question = helper.last
    assert "Are the lamps on?" in question.text
    assert twin.entries.exists()
    assert delete(administrator, SURVEYS, twin).status_code == 302
    town.settle()
    assert not Task.objects.exists()
    assert not helper.phone.find("Yes")

    answered = make_survey(0.1).campaign
    town.settle()
    helper.press("Yes")
    assert delete(administrator, SURVEYS, answered).status_code == 403
    assert list(Campaign.objects.filter(kind="survey")) == [fresh(answered)]


def test_deleting_a_round_tells_whoever_is_walking_it(town, administrator):
    helper = town.volunteer(0)
    walked = make_round(0.2, 0.4, 0.6, offered_stops=2).campaign
    town.settle()
    helper.press("Accept")
    heard = len(helper.messages)
    delete(administrator, ROUNDS, walked)
    town.settle()
    assert not Campaign.objects.filter(kind="round").exists()
    assert "no longer needed" in helper.messages[heard].text
