import socket
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from kombu.exceptions import OperationalError

from flagfix.celery import app, run_each

calls, begun, may_end = [], threading.Event(), threading.Event()


def slow():
    calls.append("slow")
    begun.set()
    if calls.count("slow") == 1:
        may_end.wait()


def broken():
    raise ValueError


def quick():
    calls.append("quick")


def test_a_sweep_passes_over_what_fails_and_what_an_earlier_sweep_is_still_doing(caplog):
    sweeps = [slow, broken, quick]
    with ThreadPoolExecutor(1) as pool:
        pool.submit(run_each, sweeps)
        begun.wait()
        run_each(sweeps)
        may_end.set()
    run_each(sweeps)
    assert calls == ["slow", "quick", "quick", "slow", "quick"]
    assert caplog.messages == [f"{__name__}.broken failed"] * 3


def test_a_broker_that_has_been_down_for_long_is_still_tried_every_few_seconds(monkeypatch):
    monkeypatch.setattr("kombu.utils.functional.sleep", lambda seconds: None)
    pauses = []
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        broker = app.connection_for_read(f"redis://127.0.0.1:{closed.getsockname()[1]}/0", transport="redis")
        with pytest.raises(OperationalError):
            broker.ensure_connection(lambda error, pause: pauses.append(pause), 8)
    assert len(pauses) == 8
    assert max(pauses) <= 4
