import json
import re
import socket
import zipfile
from pathlib import Path

import httpx
import pytest

from bots.sandbox.server import Sandbox
from flagfix.ops.launch import Address


def tables(path):
    """Objects are compared whole, since PostgreSQL reorders their keys."""
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.startswith("tables/")]
        return {
            name: sorted(map(json.loads, archive.open(name)), key=lambda row: str(row[0])) for name in names
        }


def test_a_running_embedded_town_moves_to_another_database_whole(
    flagfix, migrated, services, port, site, tmp_path
):
    migrated()
    running = flagfix("run", "--port", port)
    running.wait_for("is running")
    flag = {"category": "litter", "lat": 40.7359, "lon": -73.9911, "description": "Moves house"}
    assert site.post("/api/v1/problems/", json=flag).status_code == httpx.codes.CREATED
    assert flagfix("backup", "first.zip").finish() == 0

    elsewhere = services | {"FLAGFIX_DATA_DIR": str(tmp_path / "elsewhere")}
    assert flagfix("restore", "first.zip", **elsewhere).finish() == 0
    assert flagfix("backup", "second.zip", **elsewhere).finish() == 0

    assert tables(tmp_path / "second.zip") == tables(tmp_path / "first.zip")
    assert "Moves house" in str(tables(tmp_path / "second.zip"))


def test_the_deployment_check_is_clean_in_production_settings(flagfix, services):
    with Sandbox() as telegram:
        bot = {"TELEGRAM_BOT_TOKEN": telegram.token, "TELEGRAM_API_URL": telegram.url}
        production = services | bot | {"FLAGFIX_URL": "https://fix.example.org"}
        assert flagfix("migrate", **production).finish() == 0
        check = flagfix("check", "--deploy", "--fail-level=WARNING", **production)
        assert check.finish() == 0, check.stderr


def test_the_deployment_check_gives_a_remedy_for_each_part_that_is_down(flagfix, port):
    check = flagfix(
        *("check", "--deploy"),
        DATABASE_URL=f"postgres://flagfix:hunter2@127.0.0.1:{port}/flagfix",
        CELERY_BROKER_URL=f"redis://:hunter2@127.0.0.1:{port}/0",
    )
    assert check.finish() == 1
    for remedy in ("Check DATABASE_URL", "Check CELERY_BROKER_URL", "@BotFather", "Set FLAGFIX_URL"):
        assert remedy in check.stderr
    assert "hunter2" not in check.stderr


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ({}, "TELEGRAM_BOT_TOKEN is not set"),
        ({"TELEGRAM_BOT_TOKEN": "123456:revoked"}, "@BotFather"),
        ({"FLAGFIX_TIME_ZONE": "Nowhere/Town"}, "FLAGFIX_TIME_ZONE"),
    ],
)
def test_a_bad_setting_ends_the_bot_in_a_way_that_systemd_does_not_restart(flagfix, migrated, setting, named):
    migrated()
    unit = (Path(__file__).parents[2] / "deploy" / "flagfix@.service").read_text()
    with Sandbox() as telegram:
        bot = flagfix("bot", TELEGRAM_API_URL=telegram.url, **setting)
        assert f"RestartPreventExitStatus={bot.finish()}\n" in unit
    assert named in bot.stderr


def test_a_flag_is_taken_while_the_broker_hangs(flagfix, migrated, port, site):
    migrated()
    with socket.create_server(("127.0.0.1", 0)) as silent:
        broker = f"redis://127.0.0.1:{silent.getsockname()[1]}/0"
        web = flagfix("web", "--port", port, CELERY_BROKER_URL=broker)
        web.wait_until(Address("127.0.0.1", port).answers)
        flag = {"category": "litter", "lat": 40.7359, "lon": -73.9911}
        assert site.post("/api/v1/problems/", json=flag).status_code == httpx.codes.CREATED
    assert "waits for the next sweep" in web.stderr


def test_help_says_what_each_of_our_commands_does(flagfix):
    overview = flagfix("help")
    assert overview.finish() == 0
    assert re.search(r"backup +Writes the database", overview.stdout)
    assert "startproject" not in overview.stdout
