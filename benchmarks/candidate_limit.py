"""What coverage is lost when dispatch shows `adaptive` only the nearest candidates.

    python -m benchmarks.candidate_limit [--checkins F] [--runs N]

In the simulator's street world, with 1,000 volunteers and no radius, so that the limit always bites.
"""

import statistics

import numpy as np

import assign
from assign.simulate.experiment import Trial
from assign.simulate.wave import EXPERIMENT, Run
from benchmarks.policy_bench import command_line, load_city

SETTINGS = {option.name: option.default for option in EXPERIMENT.options} | {"volunteers": 1000}
LIMITS = (1000, 200, 30)


class NearestOnly:
    """Hides all but the nearest who may be asked. Tasks come one at a time."""

    def __init__(self, policy: assign.Policy, limit: int) -> None:
        self.policy, self.limit = policy, limit
        self.observe = policy.observe

    def choose(self, tasks: assign.Tasks, volunteers: assign.Volunteers, *rest: object) -> assign.Offers:
        km = assign.great_circle_km(tasks.lat[0], tasks.lon[0], volunteers.lat, volunteers.lon)
        nearest = np.argsort(np.where(volunteers.capacity > 0, km, np.inf))[: self.limit]
        return self.policy.choose(tasks, volunteers.take(nearest), *rest)


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("--runs", type=int, default=5)
    options = parser.parse_args()
    city = load_city(options.checkins)
    for limit in LIMITS:
        coverages = []
        for number in range(options.runs):
            run = Run(Trial(city, "adaptive", SETTINGS, {}, options.seed, number))
            run.policy = NearestOnly(run.policy, limit)
            coverages.append(run.measure()["coverage"])
        spread = f"{min(coverages):.1%} to {max(coverages):.1%}"
        print(f"The nearest {limit}: {statistics.mean(coverages):.1%} of tasks done ({spread})")


if __name__ == "__main__":
    main()
