import gc
import os
import traceback
from datetime import timedelta
from functools import partial
from pathlib import Path

import pytest
from django.conf import settings as django_settings
from django.db import connection
from django.utils import translation

from bots.sandbox.server import Sandbox
from bots.telegram.client import Client
from flagfix.campaigns.models import Campaign
from flagfix.lib.storage import FolderStorage
from tests.browser import browser, page  # noqa: F401
from tests.mail_server import mail_server  # noqa: F401
from tests.town import Town, restore_first_rows
from tests.web.reading import Mailbox

SLOW_FILES = ("/system/", "/release/", "chromium", "browser", "every_route")

gc.set_threshold(20_000)  # At Python's default, a fifth of a short run goes on looking for garbage.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Parallel runs begin with the slow files, or one core would end up waiting for the other."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        items.sort(key=lambda item: not any(part in item.nodeid.partition("::")[0] for part in SLOW_FILES))


def pytest_collection_finish():
    """What is loaded by now stays to the end, so the garbage collector need not look at it again."""
    gc.freeze()


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    """Keeps a copy of the SQLite database as the migrations left it, for the `migrated` fixture."""
    if connection.vendor == "sqlite":
        with django_db_blocker.unblock(), connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [django_settings.MIGRATED_DATABASE])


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


@pytest.fixture(autouse=True)
def _no_language_left_over():
    """A request through the test client leaves its language active in this thread."""
    translation.deactivate()


@pytest.fixture(autouse=True)
def _patient_with_the_photo_store(monkeypatch):
    """Or a busy machine would put a notice off, and its test would miss it."""
    monkeypatch.setattr("flagfix.core.outbox.photos.WAIT_SECONDS", 30)


@pytest.fixture(autouse=True)
def _no_store_inside_a_transaction(monkeypatch):
    """On SQLite a transaction holds the one write lock, so a store that hangs there stops the whole site."""
    found = []

    def watched(method):
        def call(*arguments, **options):
            if any(not block._from_testcase for block in connection.atomic_blocks):
                callers = [Path(each.filename).name for each in traceback.extract_stack()]
                if "area_field.py" not in callers:  # Django's admin reads a whole form in one transaction.
                    found.append(callers[-5:])
            return method(*arguments, **options)

        return call

    for name in ("save", "open", "delete"):
        monkeypatch.setattr(FolderStorage, name, watched(getattr(FolderStorage, name)))
    yield
    assert found == []


@pytest.fixture
def mailbox(db, mail_server):  # noqa: F811
    """Makes somebody who reads real email: `mailbox("one@example.org").join()`."""
    return partial(Mailbox, mail_server)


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
    assert not sandbox.violations
    if not town.expects_errors:
        assert not [
            record.getMessage() for record in caplog.get_records("call") if record.levelname == "ERROR"
        ]
