"""Flag to fix over each channel, on a site that has all five. People do only what real ones can."""

import pytest
from django.core.management import call_command

from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.models import Notice, State
from flagfix.core.outbox.push.keys import public_key
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Problem, Status
from tests.bots.whatsapp.fixtures import whatsapp  # noqa: F401
from tests.invariants import check_invariants
from tests.pushing import PANEL_PAGE, push_service, send_pushes  # noqa: F401
from tests.texting import send_texts, twilio  # noqa: F401
from tests.town import SQUARE, north
from tests.web.helpers import PLACE, upload, value_of
from tests.web.reading import Browser, code_in, first_link, text_of

WORDS = "Bags by the gate"


class Site:
    def __init__(self, request):
        for name in ("town", "whatsapp", "twilio", "push_service", "mailbox", "later", "tmp_path"):
            setattr(self, name, request.getfixturevalue(name))
        self.town.ask_nearest()
        self.whatsapp.approve_templates()

    def settle(self):
        self.town.settle()
        self.whatsapp.settle()
        send_texts()
        send_pushes()


class OnTelegram:
    channel = "telegram"

    def __init__(self, site, name):
        self.site, self.town = site, site.whatsapp if self.channel == "whatsapp" else site.town

    @property
    def last(self):
        return self.resident.last.text

    def join(self):
        self.resident = self.town.volunteer()

    def flag(self):
        self.resident = self.town.citizen()
        self.resident.flag(words=WORDS)

    def verify(self):
        self.resident.verify()

    def fix(self):
        self.resident.fix()

    def confirm(self):
        self.resident.press("Looks good")


class OnWhatsApp(OnTelegram):
    channel = "whatsapp"


class ByEmail:
    channel = "email"

    def __init__(self, site, name):
        self.site, self.mailbox = site, site.mailbox(f"{name}@example.org")

    @property
    def last(self):
        return text_of(self.mailbox.mail[-1])

    def join(self):
        self.mailbox.join()

    def flag(self):
        seen = "{:.6f},{:.6f}".format(*SQUARE)
        typed = {"place": PLACE, "seen": seen, "category": "litter", "description": WORDS}
        Browser().open("/flag/").press("Send", email=self.mailbox.address, **typed)
        self.mailbox.follow_link().press("Yes, send me news")

    def verify(self):
        self.follow_link().press("Accept").press("It's there")

    def fix(self):
        self.follow_link().press("Accept").press("Fixed").press("Send", photo=upload())

    def confirm(self):
        self.follow_link().press("Looks good")

    def follow_link(self):
        return Browser().open(first_link(self.last))


class ByPush(ByEmail):
    """Push is turned on from a volunteer's own pages, so they have an email address too."""

    channel = "push"

    @property
    def last(self):
        return "{title}\n{body}\n{link}".format(**self.device.messages[-1].data)

    def join(self, km=0.2):
        browser = self.mailbox.join(km).browser.open(PANEL_PAGE)
        self.device = self.site.push_service.device(public_key())
        # The page's script fills this form in, and sends it.
        form = self.device.subscription | {"token": value_of(browser.page, "token")}
        browser.client.post("/me/push/on/", form)

    def flag(self):
        self.join(km=50)
        super().flag()


class ByText(ByEmail):
    channel = "sms"

    def __init__(self, site, name):
        super().__init__(site, name)
        self.phone = site.twilio.phone({"volunteer": "+447400123456", "reporter": "+447400123457"}[name])

    @property
    def last(self):
        return self.phone.messages[-1].body

    def join(self):
        """From the coordinator's sheet, with no address but their number."""
        sheet = self.site.tmp_path / "volunteers.csv"
        sheet.write_text("Name,Phone,lat,lon\nVolunteer,07400 123456,{},{}\n".format(*north(0.2)))
        call_command("import_volunteers", str(sheet), "--invite")
        self.site.settle()
        self.reply("YES")

    def flag(self):
        """The form takes an email address, and news goes to the first choice of whoever has that."""
        page = self.mailbox.join(km=50).browser.open(PANEL_PAGE).press("Send a code", email=self.phone.number)
        self.site.settle()
        page.press("Confirm", code=code_in(self.last))
        page.open(PANEL_PAGE).press("Put first: SMS +44 7400 123457")
        super().flag()

    def verify(self):
        self.reply("YES")
        self.reply("THERE")

    def fix(self):
        self.reply(f"YES {Offer.objects.latest('pk').pk}")
        self.follow_link().press("Fixed").press("Send", photo=upload())

    def reply(self, words):
        assert self.phone.say(words) == 200
        self.site.settle()


@pytest.fixture
def site(db, request):
    return Site(request)


def run_flag_to_fix(site, volunteer, reporter):
    reporter.flag()
    before = Notice.objects.filter(state=State.SENT).values_list("pk", flat=True)
    joining = [*before.exclude(name__startswith="offers.")]
    site.settle()
    assert WORDS in volunteer.last

    volunteer.verify()
    site.settle()
    assert "is verified" in reporter.last
    assert "fix it too" in volunteer.last

    volunteer.fix()
    site.settle()
    assert "has been fixed" in reporter.last

    reporter.confirm()
    site.settle()
    problem = Problem.objects.get()
    assert (problem.status, problem.events.last().kind) == (Status.FIXED, "confirmed")
    assert problem.photos.count() == 1
    done = Offer.objects.filter(volunteer=Volunteer.objects.earliest("pk"), state=Offer.State.DONE)
    assert sorted(done.values_list("task__kind", flat=True)) == ["fix", "verify"]
    assert set(Notice.objects.exclude(pk__in=joining).values_list("channel", flat=True)) == {
        volunteer.channel
    }
    assert not Notice.objects.exclude(state__in=[State.SENT, State.CANCELLED])
    check_invariants()


@pytest.mark.parametrize(
    "way", [OnTelegram, OnWhatsApp, ByEmail, ByPush, ByText], ids=lambda way: way.channel
)
def test_a_flag_is_verified_fixed_and_its_reporter_hears(site, way):
    volunteer = way(site, "volunteer")
    volunteer.join()
    run_flag_to_fix(site, volunteer, way(site, "reporter"))


def test_on_whatsapp_a_day_after_they_last_wrote(site):
    volunteer, reporter = site.whatsapp.volunteer(), site.whatsapp.citizen()
    site.later(hours=25)
    problem = reporter.flag(words=WORDS)
    assert (volunteer.last.template, WORDS in volunteer.last.text) == ("flagfix_offer", True)

    volunteer.verify()
    volunteer.press("Accept")
    reporter.phone.wrote_at -= 25 * 3600  # Only WhatsApp knows that their window has closed too.
    volunteer.press("Fixed")
    volunteer.send_photo()
    assert (reporter.last.template, "has been fixed" in reporter.last.text) == ("flagfix_fixed", True)

    reporter.press("Looks good")
    assert problem.events.last().kind == "confirmed"
    assert set(Notice.objects.values_list("channel", flat=True)) == {"whatsapp"}
