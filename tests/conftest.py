from datetime import timedelta

import pytest

from bots.sandbox.server import Sandbox
from bots.telegram.client import Client
from flagfix.campaigns.models import Campaign
from tests.browser import browser, page  # noqa: F401
from tests.town import Town, restore_first_rows


@pytest.fixture
def later(settings, tmp_path):
    """Moves the product's clock on: `later(hours=2)`."""
    clock = tmp_path / "clock"
    clock.write_text("0")
    settings.CLOCK_FILE = str(clock)

    def move_on(**length):
        clock.write_text(str(float(clock.read_text()) + timedelta(**length).total_seconds()))

    return move_on


@pytest.fixture(autouse=True)
def _first_rows(request):
    if {"db", "transactional_db"} & set(request.fixturenames) or request.node.get_closest_marker("django_db"):
        request.getfixturevalue("db")
        restore_first_rows()


@pytest.fixture
def campaign(db):
    return Campaign.objects.get(slug="default")


@pytest.fixture
def town(campaign, settings, later, caplog):
    """The real bot and jobs, talking over HTTP to the sandbox. No call may break the Bot API's rules."""
    with Sandbox(rates=False) as sandbox:
        settings.TELEGRAM_API_URL, settings.TELEGRAM_BOT_TOKEN = sandbox.url, sandbox.token
        settings.TELEGRAM_RATES = False
        with Client(read_timeout=2) as client:
            town = Town(sandbox, client, campaign, later)
            yield town
            town.handler.close()
    assert not sandbox.violations
    if not town.expects_errors:
        assert not [
            record.getMessage() for record in caplog.get_records("call") if record.levelname == "ERROR"
        ]
