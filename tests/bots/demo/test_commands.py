import io
import json
import os
import signal
import socket

import pytest
from django.core.management import CommandError, call_command

from bots.demo.commands import demo, replay
from flagfix import cli


def test_help_lists_both_commands(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["flagfix", "--help"])
    cli.main()
    assert {"demo", "replay"} <= {line.split()[0] for line in capsys.readouterr().out.splitlines() if line}


@pytest.mark.parametrize("module", [demo, replay])
def test_neither_command_gets_the_settings_of_a_real_channel(module, monkeypatch, tmp_path):
    chats = {"TELEGRAM_BOT_TOKEN", "WHATSAPP_ACCESS_TOKEN", "TWILIO_AUTH_TOKEN"}
    real = chats | {"EMAIL_URL", "FLAGFIX_URL", "FLAGFIX_PUSH_HOSTS"}
    for name in real | {"FLAGFIX_ENV_FILE"}:
        monkeypatch.setenv(name, "real")
    environment = module.Command().environment(tmp_path)
    assert not real & environment.keys()
    assert environment["FLAGFIX_ENV_FILE"] == os.devnull


def test_call_command_runs_a_replay_with_its_options_and_gets_its_output(monkeypatch):
    for name in ("DATABASE_URL", "CELERY_BROKER_URL", "DJANGO_SETTINGS_MODULE"):
        monkeypatch.delenv(name, raising=False)
    output, on_ctrl_c = io.StringIO(), signal.getsignal(signal.SIGINT)
    call_command("replay", "--limit", "1", volunteers=40, json=True, stdout=output)
    outcome = json.loads(output.getvalue())
    assert (outcome["flagged"], outcome["volunteers"]) == (1, 40)
    assert signal.getsignal(signal.SIGINT) is on_ctrl_c


def test_call_command_raises_when_the_demo_cannot_start(monkeypatch, capfd):
    monkeypatch.delenv("DJANGO_SETTINGS_MODULE", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(CommandError, match="status 1"):
        call_command("demo", port=busy.getsockname()[1])
    assert "is in use" in capfd.readouterr().err
