"""Each coordinator approves and suspends for their own campaigns, and sees who waits."""

import pytest

from flagfix.core.dispatch import direct
from flagfix.core.dispatch.waves import dispatch_due
from flagfix.core.people.models import Volunteer
from flagfix.core.people.standing import in_good_standing
from flagfix.lib.errors import Refused
from tests.factories import run_jobs
from tests.staff.office import VOLUNTEERS, Office, fresh, text, told
from tests.work.places.campaigns import make_survey


@pytest.fixture
def neighbours(ours):
    """Their area begins where ours ends."""
    return Office("Next door", ours.lat + 0.1, ours.lon)


@pytest.fixture
def volunteer(ours):
    """Listed with us, a kilometre from the border."""
    return ours.volunteer(4.5)


def queue(office):
    return list(office.client.get(VOLUNTEERS, {"standing": "waiting"}).context["cl"].result_list)


def test_an_approval_counts_only_in_the_approvers_campaigns(ours, neighbours, volunteer):
    for office in (ours, neighbours):
        office.configure(approve_volunteers=True)
    ours.volunteer(-3)
    ours.do(VOLUNTEERS, volunteer, "approve")
    assert queue(neighbours) == []
    task = neighbours.problem(km=-5.2).tasks.get()
    assert not volunteer.offers.exists()
    assert direct.tasks_near(volunteer) == []

    assert queue(neighbours) == [volunteer]
    assert volunteer not in queue(ours)
    assert "1 volunteer awaits" in text(neighbours.client.get("/admin/"))
    page = text(neighbours.client.get(f"{VOLUNTEERS}{volunteer.pk}/change/"))
    assert ("/do/approve/" in page, "Ours campaign" in page, "data-map" in page) == (True, False, False)

    neighbours.do(VOLUNTEERS, volunteer, "approve")
    assert (queue(neighbours), direct.tasks_near(volunteer)) == ([], [task])


def test_somebody_invited_elsewhere_waits_where_they_live_and_for_a_survey(ours, neighbours):
    ours.configure(approve_volunteers=True)
    resident = ours.volunteer()
    Volunteer.objects.update(campaign=neighbours.campaign)
    assert queue(ours) == [resident]
    make_survey(0, approve_volunteers=True).campaign.coordinators.add(neighbours.user)
    run_jobs()
    assert queue(neighbours) == [resident]


def test_a_suspension_leaves_other_campaigns_work_alone(ours, neighbours, volunteer):
    own, theirs = ours.problem(km=4), neighbours.problem(km=-5.2)
    for problem in (own, theirs):
        direct.pick(problem.tasks.get().pk, volunteer)
    ours.do(VOLUNTEERS, volunteer, "suspend")
    dispatch_due()
    assert [offer.state for offer in volunteer.offers.all()] == ["withdrawn", "accepted"]
    with pytest.raises(Refused, match="stopped your offers"):
        direct.pick(own.tasks.get().pk, volunteer)

    neighbours.do(VOLUNTEERS, volunteer, "reinstate")
    assert not in_good_standing(ours.campaign)
    assert "ask an administrator" in told(
        neighbours.do(VOLUNTEERS, volunteer, "move", campaign=neighbours.campaign.pk)
    )
    neighbours.do(VOLUNTEERS, volunteer, "suspend")
    ours.do(VOLUNTEERS, volunteer, "reinstate")
    assert (in_good_standing(ours.campaign).count(), in_good_standing(neighbours.campaign).count()) == (1, 0)


def test_an_administrator_decides_for_every_campaign(ours, neighbours, volunteer, administrator):
    page = f"{VOLUNTEERS}{volunteer.pk}/do/"
    ours.do(VOLUNTEERS, volunteer, "suspend")
    assert "/do/suspend/" not in text(ours.client.get(f"{VOLUNTEERS}{volunteer.pk}/change/"))
    assert "/do/suspend/" in text(administrator.get(f"{VOLUNTEERS}{volunteer.pk}/change/"))
    administrator.post(f"{page}suspend/", {"sure": "yes"})
    assert "ask an administrator" in told(ours.do(VOLUNTEERS, volunteer, "reinstate"))
    assert not in_good_standing(neighbours.campaign)
    administrator.post(f"{page}reinstate/")
    assert not fresh(volunteer).is_suspended
