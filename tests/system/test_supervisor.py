import os
import signal
import sys

from flagfix.ops import supervisor
from flagfix.ops.supervisor import Part, Supervisor


def script(name, code):
    return Part(name, [sys.executable, "-S", "-c", code])


def test_a_part_that_keeps_dying_is_restarted_after_longer_and_longer_pauses(monkeypatch):
    monkeypatch.setattr(supervisor, "FIRST_PAUSE", 0.01)
    lines = []
    part = script("bot", "import os; print(os.environ['WORD']); raise SystemExit(3)")
    with Supervisor([part], {"WORD": "hello"}, lines.append) as parts:
        parts.wait_for(lambda: part.early_deaths == 2)
    assert "bot    | hello" in lines
    assert [line for line in lines if line.startswith("The")] == [
        f"The bot stopped with exit status 3. Starting it again in {pause} s." for pause in (0.02, 0.04)
    ]


def test_a_stop_ends_even_a_part_that_ignores_it(monkeypatch):
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", 0.1)
    lines = []
    part = script(
        "web", "import signal, time; signal.signal(15, signal.SIG_IGN); print('up'); time.sleep(60)"
    )
    with Supervisor([part], {}, lines.append) as parts:
        parts.wait_for(lambda: lines)
        os.kill(os.getpid(), signal.SIGTERM)
        assert not parts.tend()
    assert part.process.returncode == -signal.SIGKILL
