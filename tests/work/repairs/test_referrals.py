"""Nobody is told that the city has a problem until it was sent there."""

import socket

import pytest

from flagfix.campaigns.models import Category
from flagfix.core.outbox.models import Notice
from flagfix.core.problems.models import Problem
from flagfix.work.repairs import moderation, outcomes
from tests.staff.office import PROBLEMS, Office, fresh, text, told
from tests.town import SQUARE
from tests.web.helpers import words

CITY = "roads@example.org"


@pytest.fixture
def ours(town):
    return Office("Ours", *SQUARE)


def give_contact(address=CITY, slug="pothole"):
    Category.objects.filter(slug=slug).update(contact_email=address)


def settle(town):
    town.settle()
    town.settle()  # The sweep notes what the mail job has sent.


def to_city(mailoutbox, address=CITY):
    return [each for each in mailoutbox if each.to == [address]]


def test_with_no_contact_it_waits_and_goes_once_there_is_one(town, ours, client, mailoutbox):
    citizen = town.citizen()
    problem = citizen.flag("Pothole")
    assert "has not been sent to the city" in told(ours.do(PROBLEMS, problem, "refer"))
    settle(town)
    assert "We cannot send it there yet" in citizen.last.text
    assert "has no contact" in text(ours.client.get(f"{PROBLEMS}{problem.pk}/change/"))
    assert "to the city" not in words(client.get(problem.url))

    give_contact()
    settle(town)
    settle(town)

    assert len(to_city(mailoutbox)) == 1
    assert "is being referred" in citizen.last.text
    assert fresh(problem).attention == "referred"
    assert "Referred to the city" in words(client.get(problem.url))
    assert "Sent to the city" in words(client.get(problem.url))


def test_an_unapproved_problem_goes_once_its_links_work(town, ours, client, mailoutbox):
    ours.configure(approve_problems=True)
    give_contact()
    problem = ours.problem("pothole", photo=True, reporter=None)
    assert "Approve it, and it goes" in told(ours.do(PROBLEMS, problem, "refer"))
    settle(town)
    assert not to_city(mailoutbox)
    ours.do(PROBLEMS, problem, "approve")
    settle(town)
    [email] = to_city(mailoutbox)
    links = [word for word in email.body.split() if word.startswith("http://127.0.0.1")]
    assert [client.get(link).status_code for link in links] == [200, 200]


def test_mail_that_is_only_written_to_a_folder_is_not_called_sent(town, ours, settings, tmp_path):
    real = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND, settings.EMAIL_FILE_PATH = (
        "django.core.mail.backends.filebased.EmailBackend",
        tmp_path,
    )
    ours.configure(staff_email="duty@example.org")
    give_contact()
    problem = ours.problem("pothole", reporter=None)
    assert "EMAIL_URL" in told(ours.do(PROBLEMS, problem, "refer"))
    citizen = town.citizen()
    citizen.flag("Danger")
    assert "no way to alert our staff" in citizen.last.text
    assert "Nobody would be alerted" in text(ours.client.get("/admin/"))
    assert fresh(problem).get_status_display() == "Needs the city"

    settings.EMAIL_BACKEND = real
    settle(town)
    citizen.flag("Danger")
    assert "staff are being alerted" in citizen.last.text
    assert fresh(problem).get_status_display() == "Referred to the city"


def test_staff_hear_of_a_referral_that_the_mail_server_does_not_take(town, ours, settings):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = closed.getsockname()
        give_contact()
        outcomes.refer_problem(problem := ours.problem("pothole", reporter=None))
        for _ in range(10):
            town.later(hours=1)
        assert "is not getting through" in text(ours.client.get(f"{PROBLEMS}{problem.pk}/change/"))
        give_contact("streets@example.org")
        town.settle()
    assert [each.address for each in Notice.objects.filter(state="pending")] == ["streets@example.org"]


@pytest.mark.parametrize(
    ("is_verified", "category", "status"),
    [(False, "litter", "flagged"), (True, "litter", "verified"), (False, "streetlight", "referred")],
)
def test_changing_a_referrals_category_verifies_nothing(
    town, ours, mailoutbox, is_verified, category, status
):
    give_contact("lamps@example.org", "streetlight")
    problem = ours.problem("pothole", reporter=None)
    (outcomes.verify_problem if is_verified else outcomes.refer_problem)(problem, ours.user)
    moderation.recategorise(problem, Category.objects.get(slug=category), ours.user)
    settle(town)

    problem = Problem.objects.get()
    assert (problem.status, bool(problem.verified_at)) == (status, is_verified)
    assert problem.events.filter(kind="verified").count() == is_verified
    assert ["verified" in each.body for each in mailoutbox] == ([False] if status == "referred" else [])


@pytest.mark.parametrize("change", ["reject", "litter", "streetlight"])
def test_a_referral_that_is_withdrawn_before_it_has_gone_is_not_mailed(town, ours, mailoutbox, change):
    give_contact()
    outcomes.refer_problem(problem := ours.problem("pothole", reporter=None))
    if change == "reject":
        outcomes.reject_problem(problem, ours.user)
    else:
        moderation.recategorise(problem, Category.objects.get(slug=change), ours.user)
    settle(town)
    assert not to_city(mailoutbox)
    assert Notice.objects.get().state == "cancelled"
