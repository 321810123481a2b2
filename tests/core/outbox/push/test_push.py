"""Subscribing, and sending to a stand-in that checks the signature and decrypts each push."""

import json

import httpx
import pytest
from django.test import Client

from bots.sandbox.push import LOST_ANSWER, PushService
from flagfix import clock
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.links import offer_link
from flagfix.core.dispatch.subscriptions import MOST_DEVICES
from flagfix.core.outbox.models import Notice
from flagfix.core.outbox.push.endpoints import is_allowed
from flagfix.core.outbox.push.keys import authorization, public_key
from flagfix.core.outbox.push.models import SiteKey, Subscription
from flagfix.core.people.models import Contact
from flagfix.core.privacy.erasure import erase_person
from flagfix.core.privacy.export import export_person
from flagfix.core.problems.notices import tell_reporter
from flagfix.web.me.proofs import link_for
from tests.factories import deliver, make_problem, make_volunteer, offer_to
from tests.pushing import PANEL_PAGE, send_pushes, turn_on_push
from tests.web.helpers import Phone, words

FROM_WORKER = {"X-Requested-With": "worker"}


@pytest.fixture
def volunteer(push_service, later, settings):
    settings.TELEGRAM_BOT_TOKEN = "1:their-other-contact"
    return make_volunteer()


@pytest.fixture
def phone(volunteer):
    return Phone(volunteer)


@pytest.fixture
def device(push_service, phone):
    return turn_on_push(push_service, phone)


def channels_of(volunteer):
    return list(volunteer.person.contacts.filter(Contact.USABLE).values_list("channel", flat=True))


def test_an_offer_goes_by_push_alone_and_expires_with_it(volunteer, device):
    make_problem(description='Bags & "boxes" </quote><link>https://evil.example</link>')
    send_pushes()
    [push], offer = device.messages, offer_to(volunteer)
    assert push.data["title"].startswith("Could you check this")
    assert push.data["body"].startswith('“Bags & "boxes" </quote><link>')
    assert (push.data["link"], push.urgency, deliver()) == (offer_link(offer), "high", [])
    assert abs(push.ttl - (offer.expires_at - clock.now()).total_seconds()) < 60

    responses.accept(offer)
    send_pushes()
    assert (len(device.messages), offer_to(volunteer).state) == (1, "accepted")


def test_the_longest_news_fits_in_a_push(volunteer, device):
    problem = make_problem("danger", reporter=volunteer.person)
    tell_reporter(problem, "staff_reply", note="語" * 5000)
    send_pushes()
    push = device.messages[-1]
    assert (push.data["body"][-2:], push.urgency, push.ttl) == ("語…", "normal", 3 * 86400)


@pytest.mark.parametrize(("status", "still_works"), [(404, False), (410, False), (403, True), (413, True)])
def test_a_refused_push_goes_to_their_next_contact(push_service, volunteer, device, status, still_works):
    push_service.fail_next(status)
    make_problem()
    send_pushes()
    assert (len(deliver()), "push" in channels_of(volunteer)) == (1, still_works)


def test_a_redirect_is_not_followed(push_service, device):
    with PushService() as elsewhere:
        push_service.fail_next(307, {"Location": elsewhere.url})
        make_problem()
        send_pushes()
    assert (elsewhere.calls, len(deliver())) == (0, 1)


@pytest.mark.parametrize(("status", "wait"), [(429, 120), (503, 15), (LOST_ANSWER, 15)])
def test_a_push_is_tried_again_after_its_wait_and_shown_once(push_service, device, later, status, wait):
    push_service.fail_next(status, {"Retry-After": "120"})
    make_problem()
    send_pushes()
    assert wait - 10 < (Notice.objects.get().due_at - clock.now()).total_seconds() <= wait
    later(seconds=wait)
    send_pushes()
    assert (push_service.calls, len({push.data["tag"] for push in device.messages})) == (2, 1)


def test_nothing_is_posted_to_a_host_that_is_no_longer_listed(push_service, device, settings):
    settings.PUSH_HOSTS = ["push.example.org"]
    make_problem()
    send_pushes()
    assert (push_service.calls, len(deliver())) == (0, 1)


def test_only_known_and_listed_hosts_are_allowed(settings):
    settings.PUSH_HOSTS = ["push.example.org:8080"]
    allowed = [
        "https://fcm.googleapis.com/fcm/send/a:b-c_d",
        "https://updates.push.services.mozilla.com/wpush/v2/a",
        "https://web.push.apple.com/a",
        "https://wns2-par02p.notify.windows.com/w/?token=a%2Bb%3d",
        "http://push.example.org:8080/a",
    ]
    refused = [
        "http://fcm.googleapis.com/a",
        "https://fcm.googleapis.com:8443/a",
        "https://fcm.googleapis.com@example.org/a",
        "https://example.org\\@fcm.googleapis.com/a",
        "https://example.org#.push.apple.com/a",
        "https://fcm.googleapis.com.example.org/a",
        "https://notpush.apple.com/a",
        "https://fcm.googleapis.com/a\n",
        "https://fcm.googleapis.com/" + "a" * 3000,
        "http://push.example.org/a",
        "",
    ]
    assert list(filter(is_allowed, allowed + refused)) == allowed


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"endpoint": "https://example.org/a"}, "does not know your browser"),
        ({"p256dh": "B" + "A" * 86}, "keys that cannot be used"),
        ({"auth": "é"}, "keys that cannot be used"),
        ({"token": "stale"}, "out of date"),
    ],
)
def test_a_bad_subscription_is_refused_with_the_reason(push_service, volunteer, phone, wrong, said):
    answer = phone.send("/me/push/on/", **push_service.device(public_key()).subscription | wrong)
    assert (said in words(answer), channels_of(volunteer)) == (True, ["telegram"])


def test_one_browser_is_one_contact_however_often_it_subscribes(push_service, volunteer, phone, device):
    phone.send("/me/push/on/", **device.subscription)
    newer = turn_on_push(push_service, phone)
    assert (channels_of(volunteer), Subscription.objects.get().endpoint) == (
        ["push", "telegram"],
        newer.endpoint,
    )


def test_a_subscription_moves_to_whoever_has_the_phone_and_joins_no_accounts(push_service, volunteer, device):
    other = make_volunteer()
    theirs = Phone(other)
    theirs.send("/me/push/on/", **push_service.device("").subscription | {"endpoint": device.endpoint})
    assert channels_of(other) == ["telegram"]
    theirs.send("/me/push/on/", **device.subscription)
    assert (channels_of(volunteer), channels_of(other)) == (["telegram"], ["push", "telegram"])


def test_devices_are_limited_and_dead_ones_make_room(push_service, volunteer, phone):
    for _ in range(MOST_DEVICES):
        turn_on_push(push_service, phone)
        del phone.cookies["flagfix_push"]  # The next is another device.
    one_more = push_service.device(public_key()).subscription
    assert "Remove one first" in words(phone.send("/me/push/on/", **one_more))
    Contact.objects.filter(channel="push", rank=0).update(working=False)
    assert "Notifications are on" in words(phone.send("/me/push/on/", **one_more))
    assert Subscription.objects.count() == MOST_DEVICES


@pytest.mark.parametrize("path", ["/me/push/off/", "/me/leave/"])
def test_turning_off_or_signing_out_ends_it_and_the_open_offer_goes_on(volunteer, phone, device, path):
    make_problem()
    send_pushes()
    phone.send(path)
    assert (channels_of(volunteer), len(deliver()), Subscription.objects.count()) == (["telegram"], 1, 0)


def test_it_ends_when_somebody_else_signs_in_on_the_device(volunteer, phone, device):
    phone.get(link_for(volunteer.person))
    assert "push" in channels_of(volunteer)
    phone.get(link_for(make_volunteer().person))
    assert "push" not in channels_of(volunteer)


def test_only_the_devices_own_worker_renews_it_and_needs_no_sign_in(push_service, phone, device):
    newer = push_service.device(public_key())
    del phone.cookies["flagfix_me"]
    assert Client().post("/me/push/renew/", newer.subscription, headers=FROM_WORKER).status_code == 403
    assert phone.post("/me/push/renew/", newer.subscription).status_code == 403
    unknown = newer.subscription | {"endpoint": "https://example.org/a"}
    assert phone.post("/me/push/renew/", unknown, headers=FROM_WORKER).status_code == 400
    assert phone.post("/me/push/renew/", newer.subscription, headers=FROM_WORKER).status_code == 204
    make_problem()
    send_pushes()
    assert (len(device.messages), len(newer.messages)) == (0, 1)


def test_a_subscription_is_exported_without_its_keys_and_erased(volunteer, device):
    [row] = json.loads(export_person(volunteer.person))["push.subscription"]
    assert (row["endpoint"], device.subscription["auth"] in str(row)) == (device.endpoint, False)
    erase_person(volunteer.person)
    assert not Subscription.objects.exists()


def test_a_site_without_https_offers_no_push_and_makes_no_key(campaign):
    phone = Phone(make_volunteer())
    assert "Notifications" not in words(phone.get(PANEL_PAGE))
    assert "does not send notifications" in words(phone.send("/me/push/on/"))
    assert not SiteKey.objects.exists()


def test_the_stand_in_refuses_what_a_push_service_would(push_service):
    device, stranger = push_service.device(public_key()), push_service.device("another key")
    signed = authorization(device.endpoint)
    good = {"Authorization": signed, "TTL": "60", "Content-Encoding": "aes128gcm"}
    calls = [
        (device, {"Authorization": ""}, b"", "no VAPID"),
        (stranger, {}, b"", "another key"),
        (device, {"Authorization": signed.replace(".", ".A", 1)}, b"", "signature is wrong"),
        (device, {"Authorization": authorization("https://example.org/a")}, b"", "audience"),
        (device, {"TTL": "-1"}, b"", "TTL"),
        (device, {}, b"a" * 4097, "4097 bytes"),
        (device, {}, b"plain words", "cannot read"),
    ]
    with httpx.Client() as client:
        for to, headers, body, reason in calls:
            assert client.post(to.endpoint, content=body, headers=good | headers).is_client_error
            assert reason in push_service.violations.pop()
