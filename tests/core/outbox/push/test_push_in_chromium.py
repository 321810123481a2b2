"""The panel and the service worker in a real browser, which is never let near a real push service."""

import json

import pytest
from playwright.sync_api import expect

from flagfix.core.dispatch.links import offer_link
from flagfix.core.outbox.push.keys import public_key
from flagfix.core.outbox.push.models import Subscription
from flagfix.web.me.proofs import link_for
from tests.browser import PATIENCE_MS
from tests.factories import make_problem, make_volunteer, offer_to
from tests.pushing import PANEL_PAGE, send_pushes

pytestmark = pytest.mark.django_db(transaction=True)
expect.set_options(timeout=PATIENCE_MS)

STUB = """
const { endpoint, ...keys } = %s;
const subscription = { toJSON: () => ({ endpoint, keys }), unsubscribe: async () => true };
PushManager.prototype.getSubscription = async () => (localStorage.serverKey ? subscription : null);
PushManager.prototype.subscribe = async (options) => {
  localStorage.serverKey = options.applicationServerKey;
  return subscription;
};
"""
# Only the browser can make these events whole, so the test supplies what it would.
FIRE = """async (name, fields) => {
  let work;
  dispatchEvent(Object.assign(new Event(name), fields, { waitUntil: (promise) => (work = promise) }));
  await work;
}"""
CLICK = f"""async () => {{
  let opened;
  clients.openWindow = async (url) => (opened = url);
  await ({FIRE})("notificationclick", {{ notification: (await registration.getNotifications())[0] }});
  return opened;
}}"""
REPLACE = f"""({{ endpoint, ...keys }}) =>
  ({FIRE})("pushsubscriptionchange", {{ newSubscription: {{ toJSON: () => ({{ endpoint, keys }}) }} }})"""
SHOWN = "async () => (await registration.getNotifications()).map(({ title, body }) => [title, body])"


@pytest.fixture
def device(push_service, live_server, settings, page):
    settings.SITE_URL = live_server.url
    device = push_service.device(public_key())
    page.set_viewport_size({"width": 360, "height": 700})
    page.add_init_script(f"{{{STUB % json.dumps(device.subscription)}}}")
    yield device
    page.goto("about:blank")  # Or it would go on polling while the tables are emptied.


def open_panel(page, live_server):
    volunteer = make_volunteer()
    page.goto(link_for(volunteer.person))
    page.goto(live_server.url + PANEL_PAGE)
    return volunteer


def deliver_to_worker(page, origin, data):
    session, registrations = page.context.new_cdp_session(page), []
    session.on(
        "ServiceWorker.workerRegistrationUpdated", lambda event: registrations.extend(event["registrations"])
    )
    session.send("ServiceWorker.enable")
    wait_for(page, lambda: registrations)
    message = {
        "origin": origin,
        "registrationId": registrations[0]["registrationId"],
        "data": json.dumps(data),
    }
    session.send("ServiceWorker.deliverPushMessage", message)


def wait_for(page, found):
    for _ in range(PATIENCE_MS // 200):
        page.wait_for_timeout(200)
        if result := found():
            return result
    raise TimeoutError


def test_a_volunteer_turns_push_on_and_a_notification_opens_its_offer(
    page, live_server, push_service, device
):
    page.context.grant_permissions(["notifications"])
    volunteer = open_panel(page, live_server)
    page.get_by_role("button", name="Turn on notifications").click()
    expect(page.get_by_role("status")).to_contain_text("Notifications are on")
    assert page.evaluate("localStorage.serverKey") == public_key()
    assert Subscription.objects.get().device == "Chrome, Linux"

    make_problem(description="Bags")
    send_pushes()
    [push], [worker] = device.messages, page.context.service_workers
    deliver_to_worker(page, live_server.url, push.data)
    assert wait_for(page, lambda: worker.evaluate(SHOWN)) == [[push.data["title"], push.data["body"]]]
    assert worker.evaluate(CLICK) == offer_link(offer_to(volunteer))

    newer = push_service.device(public_key())
    worker.evaluate(REPLACE, newer.subscription)
    assert Subscription.objects.get().endpoint == newer.endpoint

    page.get_by_role("button", name="Turn off notifications").click()
    expect(page.get_by_role("button", name="Turn on notifications")).to_be_visible()
    assert not Subscription.objects.exists()


def test_a_browser_that_cannot_or_may_not_is_told_what_to_do(page, live_server, device):
    page.context.grant_permissions([])
    open_panel(page, live_server)
    page.get_by_role("button", name="Turn on notifications").click()
    expect(page.get_by_role("alert")).to_contain_text("has not allowed notifications")

    # Safari on an iPhone has no PushManager until the page is on the Home Screen.
    page.add_init_script(
        "delete window.PushManager; Object.defineProperty(navigator, 'userAgent', { value: 'iPhone' })"
    )
    page.reload()
    expect(page.get_by_text("first add this page to your Home Screen")).to_be_visible()
    expect(page.get_by_role("button", name="Turn on notifications")).to_be_hidden()
