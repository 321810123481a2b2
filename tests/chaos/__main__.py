"""Pushes flags through real processes and all five channels while breaking them. Nothing may be lost.

    python -m tests.chaos [--flags N] [--seed N] [--production]

--production starts a PostGIS and a Redis of its own, on loopback. The seed fixes the faults and the
people's choices; the processes' timing is their own.
"""

import argparse
import json
import os
import tempfile
import time
from pathlib import Path

import django

from tests.processes import Services, environment_for
from tests.stand_ins import StandIns


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--flags", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--production", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Services(options.production) as services:
        clock = Path(folder, "clock")
        clock.write_text("0")
        with StandIns(lambda: time.time() + float(clock.read_text())) as stand_ins:
            environment = environment_for(folder, stand_ins.telegram, services) | stand_ins.environment
            os.environ.clear()
            # Each browser names an address of its own, as a proxy would for it.
            os.environ.update(environment, FLAGFIX_CLOCK_FILE=str(clock), FLAGFIX_PROXIES="1")
            django.setup()
            from tests.chaos.run import Chaos  # It imports models.

            print(json.dumps(Chaos(stand_ins, services, clock, options.seed).run(options.flags), indent=1))


main()
