"""What a backlog costs those who are not part of it: a volunteer who moves, and a citizen who flags.

    python -m benchmarks.backlog_speed [--production] [--tasks N]

150 volunteers and all the tasks are within 2 km of one point. A move is timed with a tenth of the backlog and
with all of it. Then, with real processes, a flag's first offer is timed with nothing due and just after the
whole backlog has come due, as it does when quiet hours end.
"""

import argparse
import os
import random
import statistics
import tempfile
import time
from datetime import timedelta

import django

from bots.sandbox.server import Sandbox
from tests.processes import Parts, Services, environment_for

VOLUNTEERS, MOVES, FLAGS = 150, 30, 8
MIDDLE = 40.73, -73.99
dice = random.Random(0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--production", action="store_true", help="on a PostGIS and a Redis of its own")
    parser.add_argument("--tasks", type=int, default=2000)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox(rates=False) as sandbox,
        Services(options.production) as services,
    ):
        os.environ.update(environment_for(folder, sandbox, services))
        django.setup()
        town = Town(sandbox)
        town.grow_to(options.tasks // 10)
        few = town.time_moves()
        town.grow_to(options.tasks)
        many = town.time_moves()
        for name, before in few.items():
            ms, rows = many[name]
            print(f"A move by somebody {name}: {ms:.1f} ms, and {rows} tasks made due")
            print(f"  {ms / before[0]:.2f} times what it took with a tenth of the backlog")
        with Parts("bot", "beat", "worker"):
            town.time_flag(backlog_is_due=False)  # Loads what the first offer needs.
            calm, rush = (
                [town.time_flag(backlog_is_due=is_due) for _ in range(FLAGS)] for is_due in (False, True)
            )
    print(f"First offer sent, with nothing due: median {statistics.median(calm):.2f} s")
    print(f"With the backlog due: median {statistics.median(rush):.2f} s, slowest {max(rush):.2f} s")
    print(f"  {statistics.median(rush) / statistics.median(calm):.1f} times as long")


def somewhere() -> tuple[float, float]:
    return MIDDLE[0] + dice.uniform(-0.012, 0.012), MIDDLE[1] + dice.uniform(-0.016, 0.016)


class Town:
    def __init__(self, sandbox: Sandbox) -> None:
        from flagfix import clock  # These need Django to be set up.
        from flagfix.core.dispatch.models import Offer, Task
        from flagfix.core.dispatch.volunteers import move, set_home
        from flagfix.lib.command import prepare_database
        from tests.factories import make_person, make_problem

        prepare_database()
        self.now, self.move, self.flag, self.tasks, self.offers = (
            clock.now,
            move,
            make_problem,
            Task.objects,
            Offer.objects,
        )
        phones = [sandbox.phone() for _ in range(VOLUNTEERS)]
        for phone in phones:
            phone.say("/start")
        self.volunteers = [set_home(make_person(phone.user_id), *somewhere()) for phone in phones]

    def grow_to(self, tasks: int) -> None:
        for _ in range(tasks - self.tasks.count()):
            self.flag(at=somewhere())
        self.tasks.update(in_backlog=True, waiting_since=self.now(), obstacle="not_free")
        self.put_off()

    def put_off(self) -> None:
        self.tasks.exclude(due_at=None).update(due_at=self.now() + timedelta(hours=1))

    def time_moves(self) -> dict[str, tuple[float, int]]:
        """The median milliseconds, and the most tasks that one move made due."""
        found = {}
        for name, free_hours in (("who is free", ""), ("who cannot be asked", "0" * 168)):
            timings, rows = [], 0
            for volunteer in self.volunteers[:MOVES]:
                volunteer.free_hours = free_hours
                start = time.perf_counter()
                self.move(volunteer, *somewhere(), first_hand=True)
                timings.append(1000 * (time.perf_counter() - start))
                rows = max(
                    rows,
                    self.tasks.filter(due_at__lte=self.now()).update(due_at=self.now() + timedelta(hours=1)),
                )
            found[name] = statistics.median(timings), rows
        return found

    def time_flag(self, *, backlog_is_due: bool) -> float:
        """Seconds from the flag until its offer has been sent. Everybody starts with a whole day's offers."""
        self.put_off()
        time.sleep(1)
        self.offers.update(counted=False)
        if backlog_is_due:
            before = self.offers.count()
            self.tasks.exclude(due_at=None).update(due_at=self.now())
            while self.offers.count() == before:
                time.sleep(0.02)
        start = time.perf_counter()
        problem = self.flag(at=somewhere())
        while not self.offers.filter(task__problem=problem, notice__state="sent").exists():
            if time.perf_counter() - start > 60:
                raise SystemExit("The flag got no offer.")
            time.sleep(0.02)
        return time.perf_counter() - start


if __name__ == "__main__":
    main()
