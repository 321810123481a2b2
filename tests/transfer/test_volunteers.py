import pytest
from django.core.management import call_command

from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Contact, Invitation, Person, Volunteer
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.export import export_person
from flagfix.geo.cells import coarsen
from flagfix.transfer import roster
from flagfix.transfer.models import Supplied
from tests.factories import make_person

SHEET = """Name,Email,Phone,lat,lon
Ann Lee,ann@example.org,07400 123456,50.45,30.52
Bob Lee,ann@example.org,020 7946 0018,,
Cy Lee,,020 7946 0018,,
"LEE, Ann",ANN@example.org,,,
Di Fox,di@example.org,,,
D. Fox,di@example.org,07400 123457,,
Total,6,,,
"""


@pytest.fixture
def bring(run):
    return lambda sheet=SHEET, *options: run("import_volunteers", sheet, "--country", "GB", *options)


def contacts():
    return {each.name: [contact.address for contact in each.contacts.all()] for each in Person.objects.all()}


def test_people_are_listed_once_each_and_none_is_a_volunteer_yet(bring, ward):
    preview = bring(SHEET, "--dry-run", "--campaign", "ward")
    assert not Person.objects.exists()
    result = bring(SHEET, "--campaign", "ward")
    assert result == preview
    assert (result["imported"], result["skipped"]) == (4, 3)
    assert [each["line"] for each in result["known_lines"] + result["skipped_lines"]] == [5, 7, 8]
    assert contacts() == {
        "Ann Lee": ["ann@example.org", "+447400123456"],
        "Bob Lee": [],
        "Cy Lee": [],
        "Di Fox": ["di@example.org", "+447400123457"],
    }
    assert {each["line"] for each in result["warned_lines"]} == {3, 4}
    ann = Invitation.objects.get(name="Ann Lee")
    assert (ann.by_staff, ann.campaign, (ann.lat, ann.lon)) == (True, ward, coarsen(50.45, 30.52))
    assert not any([Volunteer.objects.all(), Notice.objects.all(), Contact.objects.filter(confirmed=True)])


def test_an_old_sheet_adds_nothing_even_after_corrections(bring):
    bring()
    di = Invitation.objects.get(name="Di Fox")
    roster.rename(di.person, "Diana Ross")
    roster.correct_addresses(di, "diana@example.org", "")
    before = contacts()
    assert bring()["imported"] == 0
    assert contacts() == before


def test_somebody_who_declined_is_not_listed_again_through_their_partner(bring):
    bring()
    Invitation.objects.get(name="Ann Lee").delete()
    assert bring()["imported"] == 0


def test_namesakes_with_their_own_addresses_are_two_people(bring):
    result = bring("Name,Email\nAnn Lee,a@example.org\nAnn Lee,b@example.org\nAnn Lee Jr,b@example.org\n")
    assert result["imported"] == 3
    assert "same name" in result["warned_lines"][0]["reason"]


def test_a_known_address_is_left_alone_and_all_get_the_same_words(bring, mail_server):
    make_person("follower@example.org", channel="email", name="Secret")
    make_person("stopped@example.org", channel="email", reachable=False)
    set_banned(gone := make_person("banned@example.org", channel="email"), True)
    erase_person(gone)
    before = contacts()
    rows = [
        f"X{n},{who}@example.org,0740012345{n}" for n, who in enumerate(("follower", "stopped", "banned"))
    ]
    result = bring("\n".join(["Name,Email,Phone", *rows]), "--invite")
    assert (result["imported"], result["known"], result["queued"]) == (0, 3, 0)
    assert len({each["reason"].partition(":")[0] for each in result["known_lines"]}) == 1
    assert "Secret" not in str(result)
    assert contacts() == before


def test_a_later_run_invites_those_not_yet_invited(bring, mail_server):
    bring()
    assert bring(SHEET, "--invite", "--dry-run")["queued"] == 2
    assert not Notice.objects.exists()
    assert [bring(SHEET, "--invite")["queued"] for _ in range(2)] == [2, 0]
    assert sorted(Notice.objects.values_list("address", flat=True)) == ["ann@example.org", "di@example.org"]


def test_a_site_with_no_mail_server_says_so(campaign, settings, tmp_path, capsys):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    (tmp_path / "list").write_text(SHEET)
    call_command("import_volunteers", str(tmp_path / "list"), "--invite", "--country", "GB")
    said = capsys.readouterr().out
    for words in (
        "no mail server",
        "Invitations queued: 0.",
        "Skipped line 5: the same person",
        "Imported 4",
    ):
        assert words in said


def test_what_staff_supplied_is_exported_and_erased_with_the_person(bring):
    bring()
    cy = Person.objects.get(name="Cy Lee")
    assert "+442079460018" in export_person(cy)
    erase_person(cy)
    assert Supplied.objects.count() == 3


def test_a_note_that_says_not_to_contact_somebody_is_heeded(db, tmp_path):
    rows = "Name,Email,Notes\nOne,one@example.org,DO NOT CONTACT\nTwo,two@example.org,Has a van\n"
    (sheet := tmp_path / "noted.csv").write_text(rows)
    call_command("import_volunteers", sheet)
    assert [each.name for each in Invitation.objects.all()] == ["Two"]
