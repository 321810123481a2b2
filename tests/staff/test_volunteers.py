"""Approving, suspending, banning and erasing; and that staff cannot tell where anybody is."""

import re

import pytest
from django.contrib.admin.models import LogEntry

import assign
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.waves import dispatch_due
from flagfix.core.people.models import Person
from flagfix.lib.errors import Refused
from tests.staff.office import PEOPLE, PROBLEMS, VOLUNTEERS, act, fresh, text


def test_an_invited_volunteer_is_asked_once_approved(town, ours):
    ours.configure(approve_volunteers=True)
    helper = town.citizen(name="Neighbour 7")
    helper.say("/start join_ours")
    helper.press("Join")
    helper.send_location(ours.lat, ours.lon)
    ours.problem(reporter=None)
    assert "1 volunteer awaits your approval" in text(ours.client.get("/admin/"))
    assert "Neighbour 7" in text(ours.client.get(VOLUNTEERS, {"standing": "waiting"}))
    assert not helper.offers

    town.committing(lambda: ours.do(VOLUNTEERS, helper.volunteer, "approve"))
    town.settle()

    assert helper.find("Accept")


@pytest.mark.parametrize(
    ("page", "stop", "lift"), [(VOLUNTEERS, "suspend", "reinstate"), (PEOPLE, "ban", "unban")]
)
def test_stopping_a_volunteer_passes_their_task_on_until_it_is_lifted(ours, page, stop, lift):
    first, second = ours.volunteer(0.1), ours.volunteer(0.5)
    ours.problem()
    act(ours.client, page, stop, [first])
    dispatch_due()
    assert (first.offers.get().state, second.offers.get().state) == ("withdrawn", "offered")
    ours.do(page, first, lift)
    ours.problem()
    assert first.offers.last().state == "offered"


def test_somebody_banned_cannot_flag(ours):
    person = ours.problem().reporter
    ours.do(PEOPLE, person, "ban")
    with pytest.raises(Refused, match="stopped this account"):
        ours.problem(reporter=fresh(person))


def test_an_administrator_hands_a_volunteer_to_another_campaign(ours, theirs, administrator):
    volunteer = ours.volunteer()
    act(administrator, VOLUNTEERS, "move", [volunteer], campaign=theirs.campaign.pk)
    assert theirs.client.get(f"{VOLUNTEERS}{volunteer.pk}/change/").status_code == 200


def test_erasing_leaves_their_work_and_no_trace_of_their_name(ours):
    volunteer, problem = ours.work()
    name = volunteer.person.name
    ours.do(VOLUNTEERS, volunteer, "suspend")

    assert ours.do(PEOPLE, volunteer, "erase").url == PEOPLE

    assert not Person.objects.filter(pk=volunteer.pk)
    assert [entry.change_message for entry in LogEntry.objects.order_by("pk")] == ["Suspend", "Erase"]
    assert name not in str(list(LogEntry.objects.values()))
    for page in (f"{PROBLEMS}{problem.pk}/change/", "/admin/rewards/entry/", "/admin/rewards/entry/owed/"):
        shown = text(ours.client.get(page))
        assert "Somebody since erased" in shown
        assert name not in shown


def test_no_page_changes_when_a_volunteer_moves(ours):
    ours.configure(policy="adaptive", options={"k": 1})
    asked = ours.volunteer(0.3)
    problem = ours.problem()
    others = [ours.volunteer(0.2), ours.volunteer(1.2)]
    pages = ["/admin/", VOLUNTEERS, f"{PROBLEMS}{problem.pk}/change/", f"{PROBLEMS}{problem.pk}/do/assign/"]
    pages += [f"{page}{asked.pk}/change/" for page in (VOLUNTEERS, PEOPLE)]

    def seen():
        return [re.sub(r'"[A-Za-z0-9]{64}"', "", text(ours.client.get(page))) for page in pages]

    before = seen()
    for volunteer, km in zip([asked, *others], (1.7, 1.5, 0.1), strict=True):
        volunteer.lat = ours.lat - km / 111.195
        volunteer.save()
    Offer.objects.update(km=1.7)

    assert seen() == before


@pytest.mark.parametrize(
    "query", ["lat__gt=40.7", "cell=1", "home_lon__lt=0", "offers__km__lt=1", "_to_field=lat"]
)
def test_a_position_cannot_be_probed_through_the_address(ours, query):
    assert ours.client.get(f"{VOLUNTEERS}?{query}").status_code == 400


def test_no_policys_reason_keeps_a_distance():
    tasks = assign.Tasks(id=[1], lat=[50], lon=[30], radius_km=[5])
    for name in assign.names():
        reasons = set()
        for lat in (50.003, 50.012):
            offers = assign.create(name, seed=1).choose(
                tasks, assign.Volunteers(id=[1], lat=[lat], lon=[30]), 0
            )
            reasons |= set(offers.reason)
        assert len(reasons) == 1, name
