"""Plays the same seasons through the simulator and through the real platform, and prints both.

    python -m benchmarks.season_replay [--checkins F] [--policy P] [--weeks N] [--runs N]

The platform runs in this process on SQLite, with a new site's settings and a clock that jumps. The people
and their luck are the same on both sides. The policy's own random draws are not.
"""

import argparse
import os
import tempfile
from pathlib import Path

import django
from django.db import transaction

from assign.simulate import season
from assign.simulate.desk import Desk
from assign.simulate.results import Estimate
from benchmarks.policy_bench import load_city


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--checkins", type=Path, metavar="F", help="default: a generated city")
    parser.add_argument("--policy", default="adaptive")
    parser.add_argument("--weeks", type=int, default=2)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(DJANGO_SETTINGS_MODULE="flagfix.settings", FLAGFIX_ENV_FILE=os.devnull)
        os.environ.update(FLAGFIX_DATA_DIR=folder, DATABASE_URL="", CELERY_BROKER_URL="", EMAIL_URL="")
        django.setup()
        simulated, live = play(options)
    print(
        f"{options.policy}, {options.runs} runs of {options.weeks} weeks: simulator, platform, and difference"
    )
    for metric in season.EXPERIMENT.metrics:
        sides = [[run[metric.name] for run in side] for side in (simulated, live)]
        estimates = [*map(Estimate.of, sides), Estimate.of([b - a for a, b in zip(*sides, strict=True)])]
        print(f"  {metric.title:<22}", *(f"{each.text(metric.digits):>16}" for each in estimates if each))


def play(options: argparse.Namespace) -> tuple[list[dict], list[dict]]:
    from django.test.utils import setup_test_environment  # These need Django to be set up.

    from flagfix.lib.command import prepare_database
    from tests.season import real_site, town_of, trial_of

    prepare_database()
    setup_test_environment()  # Mail is worded and kept, not sent.
    city, simulated, live = load_city(options.checkins), [], []
    city.entropy[:] = 0  # A new site has seen no visits.
    for run in range(options.runs):
        trial = trial_of(city, options.policy, run=run, weeks=options.weeks)
        town = town_of(trial)
        simulated.append(season.Season(town).play(Desk(town, trial.create(), trial.settings)))
        town = town_of(trial)
        with transaction.atomic(), real_site(town, trial) as site:
            live.append(season.Season(town).play(site))
            transaction.set_rollback(True)
    return simulated, live


if __name__ == "__main__":
    main()
