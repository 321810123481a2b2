"""The experiment of Zheng and Chen 2018: volunteers join campaigns and walk routes, hour by hour."""

from dataclasses import replace

import numpy as np

from assign.catalogue import DIVERSITY, KM_PER_TASK
from assign.errors import InputError
from assign.options import Option
from assign.policies.routes.area import route_totals
from assign.simulate.city import HOUR
from assign.simulate.experiment import Experiment, Metric, Trial
from assign.simulate.periods import DELAY, METRICS, PLACES, Ledger
from assign.tables import Tasks, Volunteers

_TRAITS = 5


def run(trial: Trial) -> dict[str, float]:
    settings, rng, policy = trial.settings, trial.rng(), trial.create()
    tasks = _tasks(trial)
    issued = np.arange(len(tasks)) // settings["tasks"] * HOUR
    ledger, totals = Ledger(trial, tasks, issued), np.zeros(3)
    for hour in range(settings["rounds"]):
        volunteers = _volunteers(trial, rng, hour)
        waiting, asked = ledger.waiting(hour * HOUR)
        offers = policy.choose(waiting, volunteers, hour * HOUR, asked)
        ledger.send(offers, hour * HOUR)
        totals += route_totals(offers, waiting, volunteers)
    stops, km, unlike = totals / settings["rounds"]
    travel = stops - km / settings["km_per_task"]
    score = travel + settings["diversity"] * unlike
    return ledger.measure() | {"score": score, "route_score": travel, "unlike": unlike}


def _tasks(trial: Trial) -> Tasks:
    city, settings, rng = trial.city, trial.settings, trial.rng(1)
    venue = rng.integers(city.venues, size=settings["tasks"] * settings["rounds"])
    return Tasks(
        id=np.arange(len(venue)),
        lat=city.venue_lat[venue],
        lon=city.venue_lon[venue],
        campaign=rng.integers(settings["campaigns"], size=len(venue)),
        places=settings["places"],
    )


def _volunteers(trial: Trial, rng: np.random.Generator, hour: int) -> Volunteers:
    """New people each round, standing where somebody checked in."""
    city, settings, count = trial.city, trial.settings, trial.settings["volunteers"]
    least, most = settings["min_stops"], settings["max_stops"]
    if least > most:
        raise InputError(f"min_stops ({least}) must not be above max_stops ({most})")
    seen = rng.integers(len(city), size=count)
    return Volunteers(
        id=hour * count + np.arange(count),
        lat=city.lat[seen],
        lon=city.lon[seen],
        profile=rng.random((count, _TRAITS)),
        capacity=least + np.floor(rng.random(count) * (most - least + 1)),
    )


EXPERIMENT = Experiment(
    "route",
    "Multi-campaign routes (Zheng and Chen 2018)",
    run,
    metrics=(
        Metric("score", "Score", 1),
        Metric("route_score", "Stops less travel", 1),
        Metric("unlike", "Diversity (S)", 0),
        Metric("coverage", "Coverage"),
        *(replace(m, title="Mean leg (km)") if m.name == "travel_km" else m for m in METRICS),
    ),
    options=(
        Option("tasks", int, 500, "New spots in a round.", 1, 100_000),
        Option("volunteers", int, 50, "Volunteers in a round.", 1, 10_000),
        Option("campaigns", int, 5, "Campaigns that the spots are dealt to.", 1, 1000),
        Option("rounds", int, 1, "Rounds, an hour apart. Spots that are left wait for the next.", 1, 100),
        Option("min_stops", int, 5, "The least capacity of a volunteer.", 1, 1000),
        Option("max_stops", int, 14, "The largest capacity of a volunteer.", 1, 1000),
        KM_PER_TASK,
        DIVERSITY,
        PLACES,
        DELAY,
    ),
    sweeps={
        "diversity": (0, 0.01, 0.1, 1),
        "km_per_task": (1, 2, 5, 10),
        "max_stops": (5, 10, 15, 20),
    },
    runs=5,
)
