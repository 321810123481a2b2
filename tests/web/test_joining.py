import pytest
from django.core.management import call_command

from bots.telegram.models import BotIdentity
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.volunteers import set_banned
from flagfix.core.joining.invitations import remind, send_invitation
from flagfix.core.joining.newcomers import find_or_add
from flagfix.core.joining.retention import forget_unanswered
from flagfix.core.people.contacts import add_contact
from flagfix.core.people.models import Contact, Invitation, Person, Volunteer
from flagfix.geo.cells import coarsen
from flagfix.lib.errors import Refused
from flagfix.transfer.roster import known_addresses
from tests.factories import asked, follow_by_email, make_problem, run_jobs
from tests.town import SQUARE, north
from tests.web.helpers import PLACE
from tests.web.reading import Browser, first_link, text_of

ADDRESS = "one@example.org"


@pytest.fixture
def one(mailbox):
    return mailbox(ADDRESS)


def invite(campaign, **details):
    person = find_or_add("email", ADDRESS).person
    invitation = person.invitations.create(by_staff=True, campaign=campaign, name="From The List", **details)
    send_invitation(invitation)
    return invitation


def test_nobody_is_a_volunteer_until_they_press_join_behind_the_link(one):
    assert ADDRESS in one.ask_to_join(name="Visit http://spam.example").words
    assert "spam.example" not in one.last
    page = one.follow_link()
    assert 'value="Visit http://spam.example"' in page.page.text
    assert not Volunteer.objects.exists()

    assert "Welcome" in page.press("Join", name="A <b>name").words
    assert page.path == "/me/"
    volunteer = Volunteer.objects.get()
    assert (volunteer.person.name, volunteer.person.reachable) == ("A <b>name", True)
    assert (volunteer.home_lat, volunteer.home_lon) == coarsen(*north(0.2))
    assert Invitation.objects.get().lat is None


def test_a_used_link_signs_nobody_in_and_moves_nobody(one):
    one.ask_to_join()
    first, second = one.follow_link(), one.follow_link()
    first.press("Join")
    assert "You are a volunteer" in second.press("Join", name="Another", place="1.0, 1.0").words
    assert second.open("/me/settings/").page.status_code == 403
    assert one.person.name == "Volunteer"


def test_the_form_answers_alike_for_a_stranger_a_volunteer_and_somebody_banned(mailbox, later):
    known, banned = mailbox("b@example.org").join(), mailbox("c@example.org").join()
    set_banned(banned.person, True)
    later(minutes=1)
    everybody = [mailbox(f"{name}@example.org") for name in "abc"]
    for ask in (
        lambda each: each.ask_to_join(km=5, name="Not Them"),
        lambda each: each.browser.open("/me/").press("Get my link", email=each.address),
    ):
        assert len({ask(each).words.replace(each.address, "") for each in everybody}) == 1
    assert known.mail[1]["Subject"] == "Sign in to flagfix"
    assert (known.person.name, known.person.volunteer.lat) == ("Volunteer", pytest.approx(north(0.2)[0]))


def test_a_mailbox_cannot_be_flooded_under_any_of_its_names(mailbox, mail_server):
    names = [f"some.one+{number}@gmail.com" for number in range(4)] + ["someone@googlemail.com"] * 4
    pages = [mailbox(name).ask_to_join(km=number) for number, name in enumerate(names)]
    assert mailbox(names[0]).mail
    assert len(mail_server.received) == 5
    assert "several times already" in pages[-1].words
    assert f'value="{names[-1]}"' in pages[-1].page.text


@pytest.mark.parametrize(
    "spelling",
    ['"one"@example.org', "=?utf-8?q?one?=@example.org", f"one@{'ü' * 62}.org", "one@ｅxample.org"],
)
def test_an_address_has_one_spelling(db, spelling):
    Browser().open("/join/").press("Join", name="A", email=spelling, place=PLACE)
    assert list(Contact.objects.values_list("address", flat=True)) == [ADDRESS] * spelling.startswith(
        "one@ｅ"
    )


def test_a_strangers_request_leaves_staffs_invitation_and_a_partner_is_warned(one, campaign):
    invitation = invite(campaign)
    one.ask_to_join(name="A Partner")
    page = Browser().open(
        first_link(text_of(next(each for each in one.mail if "Confirm" in each["Subject"])))
    )
    assert "has this address for From The List" in page.words
    page.press("No, thank you. Erase my details.")
    assert Invitation.objects.get() == invitation


def test_asking_to_sign_in_repeats_an_invitation_only_to_its_own_working_address(
    one, mailbox, campaign, later
):
    typo = mailbox("typo@example.org")
    add_contact(invite(campaign).person, "email", typo.address)
    assert len(one.mail) == 1
    for somebody in (one, typo):
        somebody.browser.open("/me/").press("Get my link", email=somebody.address)
    assert (len(one.mail), len(typo.mail)) == (2, 0)
    Browser().open(one.mail[0]["List-Unsubscribe"].strip("<> ")).press("Stop the emails")
    later(minutes=1)
    one.browser.open("/me/").press("Get my link", email=ADDRESS)
    assert len(one.mail) == 2


def test_a_double_click_sends_one_email(one):
    one.ask_to_join()
    assert "Check your email" in one.ask_to_join().words
    assert len(one.mail) == 1


@pytest.mark.parametrize(
    ("typed", "error"),
    [({"place": ""}, "Choose a place"), ({"email": "nobody"}, "valid email"), ({"name": "x" * 131}, "130")],
)
def test_a_bad_form_says_why_and_stores_nothing(db, typed, error):
    page = Browser().open("/join/").press("Join", **{"name": "A", "email": ADDRESS, "place": PLACE} | typed)
    assert error in page.words
    assert not Person.objects.exists()


def test_a_request_that_is_never_confirmed_is_blurred_and_then_forgotten(one, later):
    one.ask_to_join()
    link = first_link(one.last)
    later(hours=5)
    forget_unanswered()
    assert Invitation.objects.values_list("lat", "lon").get() == coarsen(*north(0.2))
    later(days=3)
    assert Browser().open(link).page.status_code == 404
    forget_unanswered()
    assert not Person.objects.exists()


def test_a_posters_link_lists_them_under_its_campaign_and_offers_the_chat(one, town, admin_client):
    BotIdentity.objects.get_or_create(defaults={"username": "a_bot", "id": 1})
    park = Campaign.objects.create(name="Park", slug="park", active=False)
    assert "/join/?campaign=park" in admin_client.get(f"/admin/campaigns/campaign/{park.pk}/poster/").text
    assert "?start=join_park" in one.browser.open("/join/?campaign=park").page.text
    assert one.join(page="/join/?campaign=park").person.volunteer.campaign == park


def test_a_site_with_no_mail_server_says_so(db, settings):
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    page = Browser().open("/join/")
    assert "cannot send email" in page.words
    assert "cannot send email" in page.press("Join", name="A", email=ADDRESS, place=PLACE).words


def test_somebody_invited_gets_no_offer_until_they_accept(one, campaign):
    follow_by_email(make_problem(at=north(50)), ADDRESS)  # They can be reached already.
    invitation = invite(campaign, lat=SQUARE[0], lon=SQUARE[1])
    assert "Hello From The List" in one.last
    invitation.refresh_from_db()
    assert invitation.sent_at
    make_problem()
    run_jobs()
    assert asked() == []

    one.follow_link().press("Join")
    run_jobs()
    assert asked() == [one.person.volunteer]
    assert one.person.name == "From The List"


def test_an_invitation_with_no_position_asks_for_one_unless_the_campaign_is_small(one, campaign):
    invite(campaign)
    assert "Choose a place" in one.follow_link().press("Join").words
    ring = [[-74, 40.73], [-73.98, 40.73], [-73.98, 40.74], [-74, 40.74], [-74, 40.73]]
    Campaign.objects.update(area={"type": "Polygon", "coordinates": [ring]})
    page = one.follow_link()
    assert "We do not know where you live" in page.words
    page.press("Join")
    assert one.person.volunteer.lat == 40.735


def test_declining_erases_what_staff_entered(one, campaign):
    add_contact(invite(campaign).person, "sms", "+12025550100")
    page = one.follow_link()
    assert "erased" in page.press("No, thank you. Erase my details.").words
    assert not Contact.objects.exists()
    assert one.follow_link().page.status_code == 404
    assert known_addresses([ADDRESS, "two@example.org"]) == {ADDRESS}  # So no import lists them again.


def test_a_further_address_from_staffs_list_does_not_open_the_account(one, mailbox):
    add_contact(one.join().person, "email", "typo@example.org")
    stranger = mailbox("typo@example.org")
    stranger.browser.open("/me/").press("Get my link", email=stranger.address)
    assert stranger.mail == []
    assert stranger.join().person != one.person


def test_a_sheet_is_invited_in_the_groups_language_and_reminded_once(one, campaign, tmp_path):
    (sheet := tmp_path / "group.csv").write_text(f"Nombre,Correo\nDe La Lista,{ADDRESS}\n")
    call_command("import_volunteers", sheet, "--invite", "--language", "es")
    assert "Hola, De La Lista" in one.last
    remind(Invitation.objects.get())
    assert "único recordatorio" in one.last
    with pytest.raises(Refused, match="one reminder"):
        remind(Invitation.objects.get())
    one.follow_link().press("Join", place=PLACE)
    assert one.person.volunteer.campaign == campaign
