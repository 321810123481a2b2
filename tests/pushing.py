"""Web Push in tests: import the `push_service` fixture, and call `send_pushes` where a worker would send."""

import pytest

from bots.sandbox.push import PushService
from flagfix.core.outbox.jobs import send_notices
from flagfix.core.outbox.push.channel import PUSH
from flagfix.core.outbox.push.keys import public_key
from flagfix.schedule import sweep
from tests.town import Town

#: The page that includes `web/me/push.html`.
PANEL_PAGE = "/me/contacts/"


@pytest.fixture
def push_service(campaign, settings):
    """No call may break the protocol's rules."""
    with PushService() as service:
        settings.PUSH_HOSTS = [service.host]
        yield service
    assert not service.violations


def send_pushes():
    """One sweep, and the pushes that are due."""
    Town.committing(sweep)
    send_notices(PUSH)


def turn_on_push(service, browser):
    """`browser` is a signed-in `tests.web.helpers.Phone`. Gives the device that its pushes reach."""
    device = service.device(public_key())
    browser.send("/me/push/on/", **device.subscription)
    return device
