import json
import logging
import sys
import uuid
from datetime import timedelta

import pytest
from django.db import connection, connections
from django.utils import timezone
from prometheus_client.parser import text_string_to_metric_families

from bots.telegram.deployment import check_bot
from flagfix.lib.heartbeats.models import Heartbeat
from flagfix.lib.logs import JsonFormatter, TextFormatter
from flagfix.ops import deployment
from tests.factories import make_problem, run_jobs


def faults(client):
    response = client.get("/healthz")
    assert response.status_code == (503 if response.json()["faults"] else 200)
    return " ".join(response.json()["faults"])


def test_healthz_notices_a_stalled_dispatcher(client, campaign, later):
    make_problem()
    assert not faults(client)
    later(seconds=61)
    assert "Dispatch has stalled" in faults(client)
    run_jobs()
    assert not faults(client)
    Heartbeat.objects.update(at=timezone.now() - timedelta(seconds=61))
    assert "Dispatch has stalled" in faults(client)


def test_healthz_notices_an_outbox_that_telegram_will_not_take(client, town):
    town.expects_errors = True  # Django logs every 503.
    town.sandbox.fail(status=502, times=2)
    town.citizen().say("/start")
    town.later(seconds=61)
    assert "outbox has stalled" in faults(client)
    town.later(seconds=61)
    assert not faults(client)


def test_metrics_need_their_token(client, campaign, settings):
    make_problem()
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 403
    settings.METRICS_TOKEN = "s3cret"
    assert client.get("/metrics", headers={"Authorization": "Bearer wrong"}).status_code == 403
    text = client.get("/metrics", headers={"Authorization": "Bearer s3cret"}).text
    samples = {
        (sample.name, *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }
    assert samples["flagfix_problems", "flagged"] == samples["flagfix_backlog", "waves"] == 1


@pytest.mark.parametrize("formatter", [TextFormatter, JsonFormatter])
def test_logs_hold_no_token_password_address_or_position(formatter, settings):
    settings.TELEGRAM_BOT_TOKEN = "12:short-secret"
    secrets = ["short-secret", "hunter2", "someone@example.org", "40.7359", "73.9911", "5000000001"]
    said = "/bot12:{}/ redis://:{}@host {} ({}, -{})\nDETAIL:  Key (telegram_id)=({})".format(*secrets)
    try:
        raise ValueError(said)
    except ValueError:
        record = logging.LogRecord("flagfix", logging.ERROR, "", 0, "Task %s: %s", (7, said), sys.exc_info())
    line = formatter().format(record)
    assert [secret for secret in secrets if secret in line] == []
    assert "Task 7" in (json.loads(line)["message"] if formatter is JsonFormatter else line)


def test_the_deployment_check_names_what_is_wrong_with_the_bot(town, settings):
    def found():
        return [message.id for message in check_bot() if message.hint]

    assert found() == []
    settings.TELEGRAM_WEBHOOK_SECRET = "s3cret"
    assert found() == ["flagfix.W003"]
    town.sandbox.fail("getMe", status=502)
    assert found() == ["flagfix.E007"]
    settings.TELEGRAM_BOT_TOKEN = "1:wrong"
    assert found() == ["flagfix.E006"]


@pytest.mark.skipif(connection.vendor != "postgresql", reason="SQLite has one encoding")
def test_the_deployment_check_refuses_a_database_that_is_not_in_utf8(db, monkeypatch):
    assert deployment.check_database() == []
    name, ours = f"test_ascii_{uuid.uuid4().hex}", connections.create_connection("default")
    ours.settings_dict = ours.settings_dict | {"NAME": name}
    monkeypatch.setattr(deployment, "connection", ours)
    with ours._nodb_cursor() as server:
        server.execute(f"CREATE DATABASE {name} ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0")
        found = deployment.check_database()
        ours.close()
        server.execute(f"DROP DATABASE {name}")
    assert [message.id for message in found] == ["flagfix.E009"]
