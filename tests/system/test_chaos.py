import json
import os
import subprocess
import sys

from tests.processes import ROOT
from tests.stand_ins import CHANNELS

FLAGS = 10


def test_a_short_chaos_run_loses_nothing():
    production = ["--production"] if os.environ.get("TEST_DATABASE_URL") else []
    command = [sys.executable, "-m", "tests.chaos", f"--flags={FLAGS}", *production]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert run.returncode == 0, run.stderr[-5000:]
    report = json.loads(run.stdout)
    assert report["flags"] == FLAGS
    assert len(report["faults"]) == (37 if production else 34)
    # Nobody flags by push or text, so in a run this short the faults may leave those with nothing to carry.
    assert set(report["messages sent by"]) >= set(CHANNELS) - {"push", "sms"}
    assert report["offers"]["done"] > 0
