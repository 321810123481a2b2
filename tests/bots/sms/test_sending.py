"""Sending through Twilio: its failures, the bounds on the bill, and the webhook's signature."""

from datetime import timedelta
from urllib.parse import urlencode

import httpx
import pytest
from django.http import QueryDict

from bots.sandbox.twilio.rules import MESSAGES
from bots.sandbox.twilio.server import Fault
from bots.sms.deployment import check_sms
from bots.sms.signatures import signature_of
from flagfix import clock
from flagfix.core.outbox.availability import spent_today
from flagfix.core.outbox.channels import channels
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Contact
from flagfix.lib.errors import Refused
from tests.factories import make_problem, offer_to
from tests.texting import SPEC, send_texts, texting_volunteer

FORM = "application/x-www-form-urlencoded"


@pytest.fixture
def sms(twilio):
    return channels()["sms"]


@pytest.fixture
def phone(twilio, later):
    """Of a volunteer who is about to be asked."""
    _, phone = texting_volunteer(twilio)
    make_problem()
    return phone


def the_offer():
    return offer_to(Contact.objects.get().person.volunteer)


def test_an_offer_stays_open_for_hours_and_its_text_lasts_no_longer(twilio, sms, phone, settings):
    settings.TWILIO_FROM = twilio.service_sid
    send_texts()
    twilio.report_statuses()
    [text], offer = phone.messages, the_offer()
    assert timedelta(minutes=179) < offer.expires_at - clock.now() <= timedelta(hours=3)
    assert 3 * 3600 - 60 < text.validity <= 3 * 3600
    assert (offer.notice.state, offer.notice.receipt, spent_today(sms)) == ("sent", text.sid, text.segments)


@pytest.mark.parametrize(
    ("fault", "arrive", "counted"),
    [(Fault.TOO_MANY, 1, 1), (Fault.SERVER_ERROR, 1, 2), (Fault.TIMEOUT, 1, 2), (Fault.LOST_ANSWER, 2, 2)],
)
def test_a_failed_send_is_tried_again_and_counted_if_it_may_be_billed(
    twilio, sms, phone, later, monkeypatch, fault, arrive, counted
):
    twilio.fail_next(fault)
    with monkeypatch.context() as patch:
        if fault == Fault.TIMEOUT:
            patch.setattr("bots.sms.twilio.TIMEOUT_SECONDS", httpx.Timeout(15, read=0.5))
        send_texts()
    assert the_offer().notice.state == "pending"
    later(seconds=20)
    send_texts()
    assert (len(phone.messages), spent_today(sms)) == (arrive, counted * phone.messages[0].segments)


@pytest.mark.parametrize(("code", "still_works"), [(21211, False), (21610, False), (21408, True)])
def test_a_refusal_frees_the_offer_and_costs_nothing(sms, phone, caplog, code, still_works):
    phone.refused_with = code
    send_texts()
    offer = the_offer()
    send_texts()
    offer.refresh_from_db()
    assert (offer.state, Contact.objects.get().working, spent_today(sms)) == ("undeliverable", still_works, 0)
    assert str(code) in offer.notice.error
    assert phone.number not in offer.notice.error + caplog.text


@pytest.mark.parametrize(("code", "still_works"), [(30003, True), (30006, False)])
def test_a_text_reported_as_undelivered_frees_the_offer(twilio, phone, code, still_works):
    phone.undelivered_with = code
    send_texts()
    offer = the_offer()
    twilio.report_statuses()
    send_texts()
    offer.refresh_from_db()
    assert (offer.state, Contact.objects.get().working) == ("undeliverable", still_works)


def test_a_report_that_overtakes_twilios_answer_waits_for_it(twilio, phone, monkeypatch):
    phone.undelivered_with = 30003
    send_texts()
    notices = Notice.objects.filter(pk=the_offer().notice_id)
    settled = notices.values("state", "receipt").get()
    notices.update(state="sending", receipt="")
    monkeypatch.setattr("bots.sms.views.time.sleep", lambda _: notices.update(**settled))
    twilio.report_statuses()
    assert notices.get().state == "failed"


def test_replies_too_stop_at_the_daily_cap(twilio, phone, settings):
    send_texts()
    settings.SMS_DAILY_CAP = twilio.segments_billed
    phone.say("YES")
    phone.say("what?")
    send_texts()
    assert (the_offer().state, twilio.segments_billed) == ("accepted", settings.SMS_DAILY_CAP)


def test_nothing_goes_to_a_stored_number_whose_country_is_not_allowed(phone, settings):
    settings.SMS_COUNTRIES = ["ie"]
    send_texts()
    assert (phone.messages, Notice.objects.get().state) == ([], "failed")


def test_a_typed_number_is_read_and_shown(sms):
    assert sms.read_address("(07400) 123-456") == "+447400123456"
    assert sms.show_address(Contact(address="+447400123456")) == "+44 7400 123456"
    assert [sms.read_address(each) for each in ("7@example.org", "", "hello")] == ["", "", ""]


@pytest.mark.parametrize(
    ("home", "typed", "code"),
    [
        ("GB", "+380 50 123 4567", "sms_country"),
        ("US", "+1 876 210 1234", "sms_country"),  # Jamaica.
        ("", "+44 7400 123456", "sms_country"),
        ("GB", "0909 879 0000", "sms_premium"),
        ("GB", "123", "bad_phone"),
    ],
)
def test_a_number_that_may_not_be_texted_is_refused(sms, settings, home, typed, code):
    settings.COUNTRY = home
    with pytest.raises(Refused) as refusal:
        sms.read_address(typed)
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("form", "signature"),
    [
        (
            "CallSid=CA1234567890ABCDE&Digits=1234&From=%2B14158675309&To=%2B18005551212&Caller=%2B14158675309",
            "RSOYDt4T1cUTdK1PDd93/VVr8B8=",
        ),
        ("Sid=CA123&SidAccount=AC123&Digits=5678&Digits=1234&Digits=1234", "IK+Dwps556ElfBT0I3Rgjkr1wJU="),
    ],
)
def test_signatures_match_the_test_vectors_of_twilios_own_library(form, signature):
    assert signature_of("https://mycompany.com/myapp.php?foo=1&bar=2", QueryDict(form), "12345") == signature


@pytest.mark.parametrize(
    ("signed_for", "token", "status"),
    [
        ("https://fix.example.org", None, 200),
        ("https://fix.example.org:443", None, 200),
        ("http://testserver", None, 403),
        ("https://fix.example.org", "another token", 403),
    ],
)
def test_the_webhook_wants_a_signature_for_the_public_url(
    twilio, phone, client, settings, signed_for, token, status
):
    settings.SITE_URL = "https://fix.example.org"
    form = urlencode({"MessageSid": "SM1", "From": phone.number, "Body": "STOP"})
    signature = signature_of(f"{signed_for}/sms/webhook/", QueryDict(form), token or twilio.token)
    answer = client.post("/sms/webhook/", form, content_type=FORM, headers={"X-Twilio-Signature": signature})
    assert (answer.status_code, Contact.objects.get().working) == (status, status != 200)


def test_the_webhook_refuses_what_is_no_webhook(twilio, client, settings):
    assert client.get("/sms/webhook/").status_code == 405
    assert client.post("/sms/webhook/", "Body=YES", content_type=FORM).status_code == 403
    assert client.post("/sms/webhook/", "a" * 70_000, content_type=FORM).status_code == 413
    settings.TWILIO_AUTH_TOKEN = ""
    assert client.post("/sms/webhook/", "Body=YES", content_type=FORM).status_code == 404


@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({}, []),
        ({"TWILIO_ACCOUNT_SID": "", "TWILIO_AUTH_TOKEN": "", "TWILIO_FROM": ""}, []),
        ({"TWILIO_FROM": ""}, ["flagfix.E030"]),
        ({"COUNTRY": ""}, ["flagfix.E031"]),
        ({"SMS_COUNTRIES": ["uk"]}, ["flagfix.E031"]),
        ({"SITE_URL": f"https://{'a' * 50}.example.org"}, ["flagfix.W030"]),
    ],
)
def test_the_deploy_check_reads_the_settings(twilio, settings, changes, found):
    for name, value in changes.items():
        setattr(settings, name, value)
    assert [each.id for each in check_sms()] == found


def test_the_deploy_check_tries_the_account(twilio, settings):
    settings.TWILIO_AUTH_TOKEN = "wrong"
    assert ([each.id for each in check_sms()], twilio.violations.pop()) == (["flagfix.E032"], "Authenticate")
    twilio.is_down = True
    assert [each.id for each in check_sms()] == ["flagfix.E033"]


@pytest.mark.skipif(not SPEC.exists(), reason="needs Twilio's OpenAPI description")
def test_the_stand_in_refuses_what_twilio_would(twilio):
    good = {"To": "+447700900555", "From": twilio.number, "Body": "Hello"}
    wrong = [{"To": "07700"}, {"From": "+15005550006"}, {"Body": ""}, {"ValidityPeriod": 36_001}]
    wrong += [{"Ttl": 5}, {"StatusCallback": "nowhere"}, {"SmartEncoded": "1"}, {"RiskCheck": "maybe"}]
    url = twilio.url + MESSAGES.format(AccountSid=twilio.account_sid)
    with httpx.Client(auth=(twilio.account_sid, twilio.token)) as client:
        statuses = [client.post(url, data=good | each).status_code for each in [{}, *wrong]]
    assert (statuses, len(twilio.violations)) == ([201] + [400] * len(wrong), len(wrong))
    twilio.violations.clear()
