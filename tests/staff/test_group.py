"""A coordinator brings their group in, and keeps its list."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.waves import dispatch_due
from flagfix.core.joining.invitations import invitation_behind, link_for
from flagfix.core.joining.topics import word_invitation
from flagfix.core.outbox import settling
from flagfix.core.outbox.models import Notice, State
from flagfix.core.people.models import Contact, Invitation, Person, Volunteer
from flagfix.transfer.models import Upload
from tests.factories import follow_by_email
from tests.staff.office import PEOPLE, VOLUNTEERS, act, fresh, text, told
from tests.staff.pages import OpenPage

LIST = "/admin/people/invitation/"


def add(office, name, **fields):
    office.client.post(f"{LIST}add/", {"name": name, "campaign": office.campaign.pk} | fields)
    return Invitation.objects.get(name=name)


def upload(office, content):
    file = SimpleUploadedFile("group.csv", content)
    fields = {"file": file, "kind": "volunteers", "campaign": office.campaign.pk}
    return office.client.post("/admin/transfer/upload/add/", fields).url


def states(office):
    return {each.name: each.state for each in office.client.get(LIST).context["cl"].result_list}


def arrive():
    """What the sender does once a channel has taken each invitation."""
    for notice in Notice.objects.filter(state=State.PENDING):
        word_invitation(notice).on_arrival()
        settling.finish(notice, State.SENT)


def test_a_sheet_is_previewed_imported_and_then_holds_no_name(ours, mail_server):
    address = upload(ours, b"Name,Email\n<i>Ann</i>,ann@example.org\nBob Ray,bob@\nEdna Marsh,\n")
    preview = ours.client.get(address).text
    assert "Bob Ray" in preview
    assert "<i>Ann" not in preview
    ours.client.post(address, {"invite": "on", "import": ""})
    assert not Invitation.objects.exists()
    ours.client.post(address, {"invite": "on", "import": ""})
    assert "Invitations queued: 1" in text(ours.client.get(address))
    assert states(ours) == {"<i>Ann</i>": "queued", "Edna Marsh": "no_address"}
    assert not any(name in str(Upload.objects.get().outcome) for name in ("Bob", "bob@", "Edna"))


def test_the_list_says_only_what_has_happened(ours, mail_server):
    ann, bob = (add(ours, name, email=f"{name}@example.org") for name in ("Ann", "Bob"))
    assert set(states(ours).values()) == {"not_sent"}
    asking = OpenPage(ours.client, f"{LIST}all/invite/")
    add(ours, "Late", email="late@example.org")
    assert "queued for 2" in told(asking.send(_selected_action=[ann.pk, bob.pk]))
    assert states(ours) == {"Ann": "queued", "Bob": "queued", "Late": "not_sent"}
    settling.lose_address("email", "bob@example.org", "550")
    arrive()
    assert states(ours) == {"Ann": "waiting", "Bob": "bounced", "Late": "not_sent"}
    act(ours.client, LIST, "remind", [ann, bob])
    assert "Reminder queued" in text(ours.client.get(LIST))
    arrive()
    assert states(ours)["Ann"] == "reminded"
    assert "one reminder" in told(ours.do(LIST, ann, "remind"))
    assert Notice.objects.filter(name="joining.remind").count() == 1


def test_correcting_an_address_ends_the_link_that_went_astray(ours, mail_server):
    ann = add(ours, "Ann", email="typo@example.org", invite="on")
    arrive()
    token = link_for(ann, "typo@example.org").split("/")[-2]
    assert invitation_behind(token)
    ours.do(LIST, ann, "correct", email="Ann@example.org")
    assert states(ours) == {"Ann": "not_sent"}
    ours.do(LIST, ann, "invite")
    assert invitation_behind(token) is None
    assert Notice.objects.get().address == "ann@example.org"


def test_no_address_is_added_to_somebody_who_uses_the_site_or_taken_from_them(ours):
    ann, bob = add(ours, "Ann", email="ann@example.org"), add(ours, "Bob")
    assert "knows the address" in told(ours.do(LIST, bob, "correct", email="ann@example.org"))
    ours.problem().followers.create(person=ann.person)
    assert "cannot be changed" in told(ours.do(LIST, ann, "correct", email="other@example.org"))
    assert Contact.objects.get(channel="email").person == ann.person
    ours.do(LIST, ann, "remove")
    assert (ann.person.follows.count(), fresh(ann.person).name, list(states(ours))) == (1, "", ["Bob"])


def test_removing_erases_but_remembers_an_address_that_wants_no_mail(ours):
    rows = [add(ours, name, email=f"{name}@example.org") for name in ("ann", "bob")]
    settling.lose_address("email", "bob@example.org", "Unsubscribed")
    act(ours.client, LIST, "remove", rows)
    assert list(Person.objects.values_list("name", "contacts__address")) == [("", "bob@example.org")]


def test_a_corrected_name_is_kept_from_the_chat(ours):
    volunteer = ours.volunteer()
    ours.do(VOLUNTEERS, volunteer, "rename", name="Ann Lee")
    assert Person.objects.filter(pk=volunteer.pk, name="Ann Lee", name_is_chosen=True).exists()


def test_nothing_of_another_campaigns_list_is_seen_or_changed(ours, theirs, mail_server):
    other = add(theirs, "Zanzibar Zed", email="zed@example.org")
    for page in (LIST, f"{LIST}export/csv/", f"{LIST}all/invite/", PEOPLE):
        assert "zed" not in text(ours.client.get(page, follow=True)).lower()
    for operation in ("invite", "remind", "record", "rename", "correct", "remove"):
        assert ours.do(LIST, other, operation, name="X").status_code == 404
    ours.client.post(f"{LIST}all/invite/", {"sure": "yes", "_selected_action": other.pk})
    for fields in (
        {"campaign": theirs.campaign.pk},
        {"campaign": ours.campaign.pk, "email": "zed@example.org"},
    ):
        assert "Zanzibar" not in text(ours.client.post(f"{LIST}add/", {"name": "X"} | fields))
    assert (Invitation.objects.count(), Notice.objects.count()) == (1, 0)


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_the_export_holds_only_supplied_addresses_and_imports_again(ours, theirs, file_format):
    ann = add(ours, "=Ann", email="ann@example.org", phone="+44 7400 123456")
    add(ours, "Bob", email="ann@example.org")
    for person in (ann.person, (volunteer := ours.volunteer()).person):
        person.contacts.create(channel="email", address=f"private{person.pk}@example.org", confirmed=True)
    content = ours.client.get(f"{LIST}export/{file_format}/").content
    if file_format == "csv":
        assert b"'=Ann,ann@example.org,'+447400123456" in content
        assert b"private" not in content
    summary = ours.client.get(upload(ours, content)).context["summary"]
    assert (summary["imported"], summary["known"]) == (0, 3)
    names = {"=Ann", "Bob", str(volunteer)}
    Person.objects.all().delete()
    theirs.client.post(upload(theirs, content), {"import": ""})
    assert set(states(theirs)) == names


def test_recorded_work_counts_tells_the_reporter_and_sends_them_nothing(ours):
    edna, problem = add(ours, "Edna", email="edna@example.org"), ours.problem()
    for work in ("verified", "fixed"):
        ours.do(LIST, edna, "record", work=work, problem=problem.pk)
        dispatch_due()
        assert fresh(problem).status == work
        assert problem.reporter.notices.filter(name=f"news.{work}").exists()
    assert "already" in told(ours.do(LIST, edna, "record", work="fixed", number=f"#{problem.pk}"))
    ours.problem()
    [row] = ours.client.get(VOLUNTEERS).context["cl"].result_list
    assert (row.done, row.paused, row.offers.count()) == (2, True, 2)
    assert problem.events.filter(person=edna.person).count() == 2
    assert not edna.person.notices.exists()
    assert "hexagon" not in text(ours.client.get(f"{VOLUNTEERS}{row.pk}/change/"))


def test_recording_a_fix_calls_off_whoever_was_asked(ours):
    asked, problem = ours.volunteer(), ours.problem()
    ours.do(LIST, add(ours, "Edna"), "record", work="fixed", problem=problem.pk)
    assert (fresh(problem).status, asked.offers.get().state) == ("fixed", Offer.State.WITHDRAWN)


def test_no_check_is_recorded_of_their_own_flag_or_another_campaigns(ours, theirs):
    edna = add(ours, "Edna")
    own, other = ours.problem(reporter=edna.person), theirs.problem()
    assert "somebody else must" in told(ours.do(LIST, edna, "record", work="verified", problem=own.pk))
    assert "no problem #" in text(ours.do(LIST, edna, "record", work="fixed", problem=other.pk))
    assert (fresh(own).status, fresh(other).status, Volunteer.objects.count()) == ("flagged", "flagged", 0)


def test_last_active_is_what_they_did_and_sorts(ours, later):
    worker, _ = ours.work()
    worked_at = clock.now()
    later(days=2)
    idle, flagger = ours.volunteer(), ours.volunteer()
    ours.problem(reporter=flagger.person)
    rows = list(ours.client.get(VOLUNTEERS, {"o": "-6"}).context["cl"].result_list)
    assert rows == [flagger, worker, idle]
    assert (rows[1].active_at <= worked_at, rows[2].active_at) == (True, None)


@pytest.mark.parametrize("page", [LIST, VOLUNTEERS, f"{LIST}export/csv/"])
def test_more_people_make_no_more_queries(ours, page):
    counts = []
    for name in ("ann", "bob", "cy"):
        add(ours, name, email=f"{name}@example.org")
        ours.volunteer()
        with CaptureQueriesContext(connection) as queries:
            ours.client.get(page)
        counts.append(len(queries))
    assert counts[1] == counts[2]


def test_a_coordinators_erasure_ends_no_follow_or_invitation_elsewhere(ours, theirs):
    follower = follow_by_email(ours.problem(), "ann@example.org", is_reporter=True).person
    theirs.problem().followers.create(person=follower, confirmed=True)
    invited = ours.volunteer().person
    invited.invitations.create(campaign=theirs.campaign, by_staff=True)
    for person in (follower, invited):
        assert "ask an administrator" in told(ours.do(PEOPLE, person, "erase"))
        assert fresh(person)
