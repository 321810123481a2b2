"""Whether a channel that hangs delays the others, with real processes and stand-ins for all five.

    python -m benchmarks.dead_channel [--production] [--flags N]

Each flag is offered to five volunteers, one on each channel. The time from the flag to the offer on a live
channel is measured with each channel hanging in turn, and with none hanging before and after.
"""

import argparse
import itertools
import os
import statistics
import tempfile
import time

import django

from tests.processes import Parts, Services, environment_for
from tests.stand_ins import CHANNELS, StandIns

PATIENCE = 120
_places = ((40 + number / 5, -74.0) for number in itertools.count())  # Too far apart to share volunteers.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--production", action="store_true", help="on a PostGIS and a Redis of its own")
    parser.add_argument(
        "--flags", type=int, default=15, choices=range(1, 31), metavar="N", help="in each turn"
    )
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Services(options.production) as services,
        StandIns() as stand_ins,
    ):
        os.environ.update(environment_for(folder, stand_ins.telegram, services) | stand_ins.environment)
        django.setup()
        found_a_town(stand_ins)
        with Parts("bot", "beat", "worker", f"web --port {stand_ins.web_port}"):
            measure(stand_ins, 2)  # Loads what the first offer on each channel needs.
            before = measure(stand_ins, options.flags)
            hanging = {name: measure(stand_ins, options.flags, name) for name in CHANNELS}
            after = measure(stand_ins, options.flags)
    print(f"None hanging: median {median(before):.2f} s before, and {median(after):.2f} s after")
    for name, waits in hanging.items():
        usual = median({live: before[live] + after[live] for live in waits})
        slowest = max(map(max, waits.values()))
        print(
            f"{name} hanging: median {median(waits):.2f} s on the others, {median(waits) / usual:.2f} times "
            f"their usual {usual:.2f} s; slowest {slowest:.2f} s"
        )


def median(waits: dict[str, list[float]]) -> float:
    return statistics.median(itertools.chain(*waits.values()))


def found_a_town(stand_ins: StandIns) -> None:
    from flagfix.campaigns.models import Campaign  # These need Django to be set up.
    from flagfix.lib.command import prepare_database
    from tests.devices import approve_templates

    prepare_database()
    approve_templates(stand_ins)
    Campaign.objects.update(policy="fix-dist", options={"k": len(CHANNELS)})


def measure(stand_ins: StandIns, flags: int, hanging: str = "") -> dict[str, list[float]]:
    """By live channel, the seconds from each flag to its offer."""
    from flagfix.core.outbox.availability import unavailable
    from flagfix.core.outbox.models import UNSENT, Notice
    from tests.devices import volunteer_with
    from tests.factories import make_problem

    waits: dict[str, list[float]] = {name: [] for name in CHANNELS if name != hanging}
    if hanging:
        stand_ins.switches[hanging].hang()
    for place in itertools.islice(_places, flags):
        devices = {name: volunteer_with(stand_ins, place, name)[1][0] for name in CHANNELS}
        waiting, start = set(waits), time.monotonic()
        make_problem(at=place)
        while waiting:
            assert time.monotonic() < start + PATIENCE, f"No offer came by {waiting}."
            time.sleep(0.005)
            for name in [name for name in waiting if devices[name].shown]:
                waits[name].append(time.monotonic() - start)
                waiting.remove(name)
    if hanging:
        assert stand_ins.switches[hanging].has_a_caller.wait(PATIENCE), f"Nothing was sent by {hanging}."
        stand_ins.switches[hanging].mend()
    while Notice.objects.filter(state__in=UNSENT).exists() or unavailable():
        time.sleep(0.2)
    return waits


if __name__ == "__main__":
    main()
