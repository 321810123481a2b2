"""Pushes flags through real processes while breaking them, then checks that nothing was lost.

    python -m tests.chaos [--flags N] [--seed N] [--production]

--production starts a PostGIS and a Redis of its own, on loopback. The seed fixes the faults and the
people's choices; the processes' timing is their own.
"""

import argparse
import json
import os
import tempfile
from pathlib import Path

import django

from bots.sandbox.server import Sandbox
from tests.processes import Services, environment_for


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--flags", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--production", action="store_true")
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox(rates=False) as sandbox,
        Services(options.production) as services,
    ):
        clock = Path(folder, "clock")
        clock.write_text("0")
        environment = environment_for(folder, sandbox, services)
        os.environ.clear()
        os.environ.update(environment, FLAGFIX_TELEGRAM_RATES="off", FLAGFIX_CLOCK_FILE=str(clock))
        django.setup()
        from tests.chaos.run import Chaos  # It imports models.

        print(json.dumps(Chaos(sandbox, services, clock, options.seed).run(options.flags), indent=1))


main()
