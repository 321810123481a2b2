"""The whole loop, as its people meet it."""

import pytest

from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Attention, Status
from tests.town import SQUARE, north


def status(problem):
    problem.refresh_from_db()
    return problem.status


@pytest.mark.parametrize("policy", ["adaptive", "dyn-ts", "budget-tasc", "geo-nnp"])
def test_a_flag_is_verified_fixed_and_confirmed(town, policy):
    town.configure(policy=policy, batch_seconds=0)
    helper, citizen = town.volunteer(0.5), town.citizen()
    problem = citizen.flag(words="Bags <b>by</b> the gate & more", photo=True)

    offer = helper.last
    assert "Bags <b>by</b> the gate & more" in offer.text
    assert "500 m" in offer.text
    assert offer.photo

    helper.press("Accept")
    assert pytest.approx(SQUARE) in [message.location for message in helper.messages]
    helper.press("It's there")
    assert status(problem) == Status.VERIFIED
    assert citizen.heard("is verified")

    helper.press("Accept")
    helper.press("Fixed")
    assert status(problem) == Status.VERIFIED
    helper.send_photo()
    assert status(problem) == Status.FIXED
    assert citizen.last.photo

    citizen.press("Looks good")
    kinds = list(problem.events.values_list("kind", flat=True))
    assert kinds == ["flagged", "accepted", "answered", "verified", "accepted", "fixed", "confirmed"]
    assert helper.volunteer.right == pytest.approx(2)
    assert not [message for message in helper.messages if message.buttons]
    assert not citizen.find("Still there")


def test_a_city_problem_is_referred_and_emailed_once_verified(town, mailoutbox):
    Category.objects.filter(slug="pothole").update(contact_email="roads@example.org")
    helper, citizen = town.volunteer(), town.citizen()
    problem = citizen.flag("Pothole", words="Deep & <wide>\nBcc: x@example.org", photo=True)
    assert not mailoutbox

    helper.verify()

    assert (status(problem), problem.attention) == (Status.REFERRED, Attention.REFERRED)
    assert citizen.heard("referred")
    assert not helper.find("Accept")
    [mail] = mailoutbox
    assert mail.recipients() == ["roads@example.org"]
    assert "Deep & <wide>" in mail.body
    assert problem.photos.get().get_absolute_url() in mail.body


def test_a_fixer_can_pass_the_problem_to_the_city(town):
    helper = town.volunteer()
    problem = town.citizen().flag()
    helper.verify()
    helper.press("Accept")
    helper.press("Needs the city")
    assert status(problem) == Status.REFERRED
    assert helper.volunteer.right == 0


def test_a_rejection_is_disputed_once_and_a_different_volunteer_checks(town):
    town.ask_nearest()
    first, second, citizen = town.volunteer(0.1), town.volunteer(0.3), town.citizen()
    problem = citizen.flag()
    first.verify("Not there")
    assert status(problem) == Status.REJECTED
    notice = citizen.last
    dispute = notice.button_data("check again")

    citizen.press("check again")
    assert status(problem) == Status.FLAGGED
    assert not first.find("Accept")
    second.verify("Not there")
    citizen.press_data(dispute, notice)

    assert status(problem) == Status.REJECTED
    assert not citizen.find("check again")
    assert (first.volunteer.right, second.volunteer.right) == (1, 0)


def test_a_dispute_that_is_upheld_counts_against_the_first_answer(town):
    town.ask_nearest()
    first, second, citizen = town.volunteer(0.1), town.volunteer(0.3), town.citizen()
    citizen.flag()
    first.verify("Not there")
    citizen.press("check again")
    second.verify()
    assert first.volunteer.reputation < 0.5


def test_still_there_reopens_the_problem_for_another_fixer(town):
    town.ask_nearest()
    first, second, citizen = town.volunteer(0.1), town.volunteer(0.3), town.citizen()
    problem = citizen.flag()
    first.verify()
    first.fix()

    citizen.press("Still there")

    assert status(problem) == Status.REOPENED
    assert first.volunteer.wrong == 1
    assert not first.find("Accept")
    second.fix()
    assert status(problem) == Status.FIXED


def test_a_problem_that_keeps_reopening_goes_to_staff(town):
    town.ask_nearest()
    helpers, citizen = [town.volunteer(km) for km in (0.1, 0.2, 0.3, 0.4)], town.citizen()
    problem = citizen.flag()
    helpers[0].verify()
    for helper in helpers[:3]:
        helper.fix()
        citizen.press("Still there")
    assert (status(problem), problem.attention) == (Status.REOPENED, Attention.DISPUTED)
    assert not helpers[3].offers


def test_danger_warns_the_citizen_alerts_staff_and_reaches_no_volunteer(town, mailoutbox):
    group = town.sandbox.group()
    group.say("/id")
    town.settle()
    assert str(group.id) in group.last.text
    town.configure(staff_chat_id=group.id, staff_email="duty@example.org")
    helper, citizen = town.volunteer(), town.citizen()

    problem = citizen.flag("Danger", words="Live wire")

    assert citizen.heard("call the emergency services now")
    assert problem.attention == Attention.DANGEROUS
    assert "Live wire" in group.last.text
    assert mailoutbox[0].to == ["duty@example.org"]
    helper.say("/nearby")
    assert not helper.offers
    assert not helper.last.buttons


def test_a_follower_hears_the_outcome_but_cannot_verify(town):
    citizen = town.citizen()
    problem = citizen.flag(words="Broken glass")
    neighbour = town.volunteer(0.05)
    assert neighbour.find("Accept")
    neighbour.say("/flag")
    neighbour.send_photo(caption="By the bench too")
    neighbour.send_location(*north(0.03))
    neighbour.press("Litter")
    assert "Broken glass" in neighbour.last.text

    neighbour.press("Same problem")

    assert not neighbour.find("Accept")
    assert problem.photos.count() == 1
    assert problem.events.get(kind="followed").note == "By the bench too"
    helper = town.volunteer()
    helper.verify()
    helper.fix()
    assert neighbour.heard("has been fixed")
    assert not neighbour.find("Looks good")


def test_a_reporter_who_fixes_their_own_flag_cannot_confirm_it(town):
    town.ask_nearest()
    reporter, helper = town.volunteer(0.1), town.volunteer(0.3)
    problem = reporter.flag()
    assert not reporter.offers
    helper.verify()
    helper.press("Decline")
    reporter.fix()

    reporter.press_data(f"good:{problem.pk}")

    assert not problem.events.filter(kind="confirmed")
    assert reporter.volunteer.right == 0
    assert helper.volunteer.right == 1


def test_an_album_of_the_fix_stays_with_the_fix(town):
    helper = town.volunteer()
    problem = town.citizen().flag()
    helper.verify()
    helper.press("Accept")
    helper.press("Fixed")
    helper.send_album(3)
    assert problem.photos.filter(stage="after").count() == 3
    assert "is fixed" in helper.last.text


def test_a_fix_photo_sent_without_pressing_fixed_is_asked_about(town):
    helper = town.volunteer()
    problem = town.citizen().flag()
    helper.verify()
    helper.press("Accept")
    helper.send_album(2, caption="All clear")
    helper.press("My fix")
    assert status(problem) == Status.FIXED
    assert problem.photos.filter(stage="after").count() == 2
    assert problem.events.get(kind="fixed").note == "All clear"


def test_a_file_that_is_no_photo_does_not_finish_a_fix(town):
    helper = town.volunteer()
    problem = town.citizen().flag()
    helper.verify()
    helper.press("Accept")
    helper.press("Fixed")
    helper.send_photo(b"%PDF-1.4", as_file=True, name="fix.jpg")
    assert status(problem) == Status.VERIFIED
    assert "not a photo" in helper.last.text
    helper.send_photo(as_file=True)
    assert status(problem) == Status.FIXED


def test_an_answer_can_be_made_to_need_a_fresh_first_hand_location(town):
    town.configure(require_presence=True)
    helper = town.volunteer(1)
    problem = town.citizen().flag()
    helper.verify()
    helper.send_location(*SQUARE, forwarded=True)
    helper.send_venue(*SQUARE)
    helper.say("{}, {}".format(*SQUARE))
    helper.send_location(*north(0.5))
    assert status(problem) == Status.FLAGGED
    helper.send_location(*north(0.05))
    assert status(problem) == Status.VERIFIED
