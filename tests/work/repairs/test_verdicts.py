import pytest

from flagfix.core.dispatch import responses
from flagfix.core.dispatch.models import Offer
from flagfix.core.problems.models import Attention, Status
from flagfix.work.repairs.verdicts import NOT_THERE, THERE
from flagfix.work.repairs.work import answer_task
from tests.factories import asked, configure, make_problem, make_volunteer, offer_to, run_jobs


def vote(volunteer, answer):
    answer_task(responses.accept(offer_to(volunteer)), answer)
    run_jobs()


def flagged():
    problem = make_problem("pothole")
    run_jobs()
    return problem


def outcome(problem):
    problem.refresh_from_db()
    return problem.status


@pytest.mark.parametrize(
    ("answers", "status", "proved"),
    [
        ([THERE, THERE], Status.REFERRED, [True, True]),
        ([NOT_THERE, NOT_THERE], Status.REJECTED, [True, True]),
        ([THERE, NOT_THERE, THERE], Status.REFERRED, [None, False, None]),
    ],
)
def test_a_majority_of_three_asks_a_third_only_on_disagreement(campaign, answers, status, proved):
    configure(campaign, policy="geo-nnp", batch_seconds=0, verdict="majority")
    for km in (0.1, 0.2, 0.3, 0.4):
        make_volunteer(km)
    problem = flagged()
    for answer in answers:
        assert outcome(problem) == Status.FLAGGED
        vote(asked()[0], answer)
    assert outcome(problem) == status
    assert list(Offer.objects.order_by("closed_at").values_list("proved_right", flat=True)) == proved


@pytest.mark.parametrize(("right", "answers_needed"), [(30, 1), (0, 3)])
def test_weighing_takes_a_trusted_volunteers_word(campaign, right, answers_needed):
    configure(campaign, policy="fix-dist", options={"k": 1}, verdict="weighed")
    for km in (0.1, 0.2, 0.3, 0.4):
        make_volunteer(km, right=right)
    problem = flagged()
    while outcome(problem) == Status.FLAGGED:
        vote(asked()[0], THERE)
    assert Offer.objects.count() == answers_needed


@pytest.fixture
def panel(campaign):
    configure(campaign, policy="budget-tasc", options={"budget": 3, "pay_high": 2, "pay_medium": 1})
    return [make_volunteer(km) for km in (0.1, 0.2, 0.3, 0.4)]


def test_a_budget_buys_a_panel_whose_members_all_vote(panel):
    problem = flagged()
    assert asked() == panel[:3]
    vote(panel[0], NOT_THERE)
    vote(panel[1], THERE)
    assert outcome(problem) == Status.FLAGGED
    vote(panel[2], THERE)
    assert outcome(problem) == Status.REFERRED


def test_a_panel_decides_without_its_silent_member(panel, later):
    problem = flagged()
    vote(panel[0], THERE)
    vote(panel[1], THERE)
    later(minutes=30)
    run_jobs()
    assert outcome(problem) == Status.REFERRED
    assert not panel[3].offers.exists()


def test_a_tied_panel_spends_what_is_left_and_then_goes_to_staff(panel):
    problem = flagged()
    responses.decline(offer_to(panel[2]))
    vote(panel[0], THERE)
    vote(panel[1], NOT_THERE)
    assert asked() == [panel[3]]
    responses.decline(offer_to(panel[3]))
    run_jobs()
    assert (outcome(problem), problem.attention) == (Status.FLAGGED, Attention.DISPUTED)


def test_old_evidence_fades(campaign, later):
    helper = make_volunteer(wrong=8, judged_at=make_problem().created_at)
    later(days=360)
    assert helper.reputation == pytest.approx(1 / 4, abs=1e-4)
