import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.contrib.auth.models import User
from django.db import connection
from django.test.utils import CaptureQueriesContext

from flagfix import clock
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.waves import dispatch_due
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Volunteer
from flagfix.geo.cells import cell_of
from flagfix.staff import drifting
from flagfix.staff.whereabouts import hexagon
from tests.staff.office import CAMPAIGNS, LEDGER, OWED, PEOPLE, PROBLEMS, VOLUNTEERS, Office, text


def dashboard(office, **query):
    return office.client.get("/admin/", query).context


def test_a_new_site_has_a_calm_dashboard(administrator):
    assert "Nothing is waiting for you" in text(administrator.get("/admin/"))


def test_it_asks_for_volunteers_until_one_has_joined(ours, theirs):
    theirs.volunteer()
    assert f"{CAMPAIGNS}{ours.campaign.pk}/invite/" in text(ours.client.get("/admin/"))
    ours.volunteer()
    assert not dashboard(ours)["to_invite"]


@pytest.mark.parametrize("way", ["staff_email", "staff_chat_id", "coordinator", "administrator", "another"])
def test_it_warns_while_an_alert_would_reach_nobody(ours, theirs, way, settings):
    settings.TELEGRAM_BOT_TOKEN = "1:token"
    users = {"coordinator": ours.user, "administrator": theirs.user, "another": theirs.user}
    if way in users:
        changes = {"email": "somebody@example.org", "is_superuser": way == "administrator"}
        User.objects.filter(pk=users[way].pk).update(**changes)
    else:
        ours.configure(**{way: "team@example.org" if way == "staff_email" else -100})
    ours.problem("danger")
    was_alerted = Notice.objects.filter(person=None).exists()
    assert was_alerted == (way != "another")
    assert ("Nobody would be alerted" in text(ours.client.get("/admin/"))) == (not was_alerted)


def test_an_empty_list_says_how_it_fills_and_a_search_that_it_found_nothing(ours):
    assert "press “Invite volunteers”" in text(ours.client.get(VOLUNTEERS))
    assert "Nothing matches" in text(ours.client.get(VOLUNTEERS, {"q": "nobody"}))


def test_what_needs_staff_is_counted_and_danger_comes_first(ours, theirs):
    waiting, dangerous = ours.problem(), ours.problem("danger")
    ours.do(PROBLEMS, unsent := ours.problem(), "refer")
    theirs.problem("danger")
    page = dashboard(ours)
    assert {reason: count for reason, _, count, _ in page["needs"] if count} == {
        "dangerous": 1,
        "nobody": 1,
        "unsent": 1,
    }
    assert [problem for problem, _ in page["urgent"]] == [dangerous, unsent, waiting]


def test_the_figures_follow_the_work_of_their_own_campaigns(ours, theirs, later):
    theirs.work()
    ours.configure(wait_minutes=600)
    ours.volunteer(0.1)
    ours.volunteer(0.4)
    problem = ours.problem()
    responses.decline(Offer.objects.get(task__problem=problem))
    dispatch_due()
    later(minutes=20)
    ours.answer(problem)
    later(minutes=100)
    ours.answer(problem, "fixed")
    ours.problem("danger")

    page = dashboard(ours)

    assert [page["funnel"][step] for step in ("flagged", "verified", "fixed")] == [2, 1, 1]
    assert (page["to_verify"], page["to_fix"], page["offers_per_fix"]) == ("20 min", "2.0 h", 3)
    assert (page["load"]["asked"], page["load"]["offers"], page["load"]["bands"][0]) == (2, 2, ("1–2", 2))
    [budget] = page["budgets"]
    assert [budget[name] for name in ("earned", "reserved", "left")] == [Decimal(2), Decimal(2), Decimal(96)]
    assert budget["days_left"] == 96 * 7 // 2

    later(days=8)
    assert (
        dashboard(ours, days="7")["funnel"]["flagged"],
        dashboard(ours, days="all")["funnel"]["flagged"],
    ) == (0, 2)


def offers_to(volunteer, problem, *history, **more):
    """Each is how many days ago it was made, and how it ended."""
    for days, state in history:
        at = clock.now() - timedelta(days=days)
        task = Task.objects.create(
            kind="verify", state="done", campaign=problem.campaign, problem=problem, lat=0, lon=0, deadline=at
        )
        taken = {"slot": 0, "accepted_at": at} if state == "done" else {}
        task.offers.create(volunteer=volunteer, state=state, created_at=at, expires_at=at, **taken, **more)


def test_interruptions_are_counted_week_by_week(ours, theirs):
    problem, foreign = ours.problem(), theirs.problem()
    first, second = ours.volunteer(), ours.volunteer()
    offers_to(first, problem, (1, "done"), (2, "silent"), (15, "declined"), (60, "done"))
    offers_to(second, problem, (6, "declined"))
    offers_to(second, problem, (3, "done"), counted=False)
    offers_to(None, problem, (16, "done"))
    offers_to(first, foreign, (1, "done"))
    weeks = dashboard(ours)["weeks"]
    assert [(week["offers"], week["done"]) for week in weeks] == [(3, 2), (0, 0), (2, 1)]
    assert weeks[0]["each"] == 1.5


def test_those_who_stop_answering_are_named_to_their_own_coordinators(ours, theirs, monkeypatch):
    problem, foreign = ours.problem(), theirs.problem()
    ignoring, silent, back, paused, gone, flagging, busy_elsewhere = (ours.volunteer(4) for _ in range(7))
    ignored = [(3, "silent"), (2, "silent"), (1, "silent")]
    offers_to(ignoring, problem, (5, "silent"), (4, "declined"), *ignored)
    offers_to(back, problem, (40, "done"), *ignored, (0.5, "declined"), (0.2, "silent"))
    offers_to(paused, problem, *ignored)
    Volunteer.objects.filter(pk=paused.pk).update(paused=True)
    offers_to(gone, problem, (400, "done"))
    for volunteer in (silent, flagging):
        offers_to(volunteer, problem, (40, "done"))
    ours.problem("danger", reporter=flagging.person)
    offers_to(busy_elsewhere, foreign, *ignored)
    offers_to(theirs.volunteer(), problem, *ignored)

    assert [(line["pk"], line["why"]) for line in dashboard(ours)["drifting"]["lines"]] == [
        (ignoring.pk, "Left the last 3 offers unanswered"),
        (silent.pk, "Used to help, and has answered no offer for 1\xa0month"),
    ]
    monkeypatch.setattr(drifting, "SHOWN", 1)
    assert "See all 2" in text(ours.client.get("/admin/"))
    listed = ours.client.get(VOLUNTEERS, {"standing": "drifting", "campaign": ours.campaign.pk})
    assert set(listed.context["cl"].result_list) == {ignoring, silent}


def test_an_administrator_can_look_at_one_campaign(ours, theirs, administrator):
    ours.problem()
    theirs.problem()
    queries = ({}, {"campaign": ours.campaign.pk})
    assert [administrator.get("/admin/", query).context["funnel"]["flagged"] for query in queries] == [2, 1]


def test_the_map_turns_from_nobody_to_enough_as_volunteers_join(ours, theirs):
    theirs.problem()
    ours.problem()
    ours.problem("danger", km=4)
    ours.volunteer(5)
    tones = []
    for _ in range(4):
        tones += [place["tone"] for place in json.loads(dashboard(ours)["map"])["hexagons"]]
        ours.volunteer(0.5)
    assert tones == ["none", "few", "few", "enough"]


def test_a_hexagon_on_the_antimeridian_stays_small():
    lons = [lon for _, lon in hexagon(cell_of(-16.8, 180))]
    assert max(lons) - min(lons) < 0.02


def test_no_page_makes_more_queries_as_rows_grow(ours, theirs, administrator):
    volunteer, problem = ours.work()
    ours.problem("danger", km=1)  # An empty list takes one query fewer.
    pages = [
        "/admin/",
        CAMPAIGNS,
        PROBLEMS,
        f"{PROBLEMS}?q=mess&needs=staff",
        VOLUNTEERS,
        PEOPLE,
        LEDGER,
        OWED,
    ]
    pages += [
        "/admin/campaigns/category/",
        f"{VOLUNTEERS}{volunteer.pk}/change/",
        f"{PROBLEMS}{problem.pk}/change/",
    ]
    visits = [(ours.client, page) for page in pages] + [(administrator, "/admin/auth/user/")]

    def queries(client, page):
        with CaptureQueriesContext(connection) as made:
            assert client.get(page).status_code == 200
        return len(made)

    few = [queries(*visit) for visit in visits]
    ours.answer(problem, "fixed")
    ours.do(PROBLEMS, problem, "reopen")
    for office in (ours, ours, theirs, Office("Third", 50, 30)):
        office.campaign.coordinators.add(ours.user)
        office.volunteer(3)
        office.answer(office.problem("pothole", km=3))
        office.problem("danger")
    ours.problem()

    assert [queries(*visit) for visit in visits] == few
    assert max(few) <= 31
