"""The experiment of To et al. 2016: a survey spends its budget of volunteers over many periods."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assign.entropy import scaled
from assign.options import Option
from assign.pacing import PACINGS, Pacing, choose_paced
from assign.policies.cover_offline import Hindsight, workload_plan
from assign.regions import region_entropy
from assign.simulate.city import HOUR, City
from assign.simulate.experiment import Experiment, Metric, Trial
from assign.simulate.periods import DELAY, METRICS, PLACES, Ledger, checkins_during, percent_above
from assign.tables import Tasks, Volunteers

FIXED_OFFLINE, DYNAMIC_OFFLINE = "fixed-offline", "dynamic-offline"
_TASKS_A_PERIOD = 1000


def _zipfian(rng: np.random.Generator, periods: int, mean: float) -> np.ndarray:
    shares = 1 / rng.permutation(np.arange(1, periods + 1))
    return mean * shares / shares.mean()


#: The tasks issued in each period, from a generator, the number of periods and the mean.
ARRIVALS: dict[str, Callable[[np.random.Generator, int, float], np.ndarray]] = {
    "const": lambda rng, periods, mean: np.full(periods, mean),
    "poisson": lambda rng, periods, mean: rng.poisson(mean, periods),
    "zipfian": _zipfian,
    "cosine": lambda rng, periods, mean: mean * (1 + np.cos(2 * np.pi * np.arange(periods) / 7)),
}


class Cycle(NamedTuple):
    """One survey from start to end: its tasks, when each was issued, and each period's (time, volunteers)."""

    tasks: Tasks
    issued: np.ndarray
    periods: list[tuple[float, Volunteers]]


def run(trial: Trial) -> dict[str, float]:
    cycle = draw_cycle(trial)
    measured = (_offline if trial.policy in (FIXED_OFFLINE, DYNAMIC_OFFLINE) else _online)(trial, cycle)
    plain = replace(trial, policy="cover-basic", settings={**trial.settings, "pacing": "equal"})
    baseline = measured if plain == trial else _online(plain, cycle)
    return measured | {"coverage_gain": percent_above(measured["coverage"], baseline["coverage"])}


def _online(trial: Trial, cycle: Cycle) -> dict[str, float]:
    settings = trial.settings
    policy = trial.create(max_entropy=_entropies(trial.city, settings["radius_km"]).max())
    total = settings["budget"] * settings["periods"]
    plan = workload_plan(*draw_cycle(trial, back=1), total) if settings["pacing"] == "workload" else ()
    seed = int(trial.rng(3).integers(2**31))
    pacing = Pacing(settings["pacing"], total, settings["periods"], plan=plan, seed=seed)
    ledger = Ledger(trial, cycle.tasks, cycle.issued)
    for now, volunteers in cycle.periods:
        waiting, asked = ledger.waiting(now)
        offers, pacing = choose_paced(policy, waiting, volunteers, pacing, now, asked)
        ledger.send(offers, now)
    return ledger.measure() | {"cost": pacing.spent}


def _offline(trial: Trial, cycle: Cycle) -> dict[str, float]:
    hindsight, budget = Hindsight(*cycle), trial.settings["budget"]
    fixed = trial.policy == FIXED_OFFLINE
    best = hindsight.fixed(budget) if fixed else hindsight.dynamic(budget * len(cycle.periods))
    ledger = Ledger(trial, cycle.tasks, cycle.issued)
    for (now, _), offers in zip(cycle.periods, best.offers, strict=True):
        ledger.send(offers, now)
    return ledger.measure() | {"cost": sum(best.spending)}


def draw_cycle(trial: Trial, back: int = 0) -> Cycle:
    """This run's survey, or the one `back` cycles before it."""
    city, settings, rng = trial.city, trial.settings, trial.rng(4 + back)
    count, seconds = settings["periods"], settings["period_hours"] * HOUR
    start = trial.rng().uniform(city.time[0], city.time[-1]) - back * count * seconds
    times = np.arange(count) * seconds
    arrivals = ARRIVALS[settings["arrivals"]](rng, count, settings["tasks"] / count or _TASKS_A_PERIOD)
    issued = times.repeat(np.diff(np.rint(arrivals.cumsum()), prepend=0).astype(int))
    venue = rng.integers(city.venues, size=len(issued))
    tasks = Tasks(
        id=np.arange(len(issued)),
        lat=city.venue_lat[venue],
        lon=city.venue_lon[venue],
        radius_km=settings["radius_km"],
        entropy=scaled(_entropies(city, settings["radius_km"]))[venue],
        deadline=issued + settings["duration"] * seconds - 1,
        places=settings["places"],
    )
    if mean := settings["volunteers"]:
        seen = [rng.integers(len(city), size=rng.poisson(mean)) for _ in times]
    else:
        seen = [checkins_during(city, start + now, seconds) for now in times]
    return Cycle(
        tasks, issued, [(now, _last_seen(city, rows)) for now, rows in zip(times, seen, strict=True)]
    )


def _last_seen(city: City, rows: np.ndarray) -> Volunteers:
    users, last = np.unique(city.user[rows[::-1]], return_index=True)
    return Volunteers(id=users, lat=city.lat[rows[::-1][last]], lon=city.lon[rows[::-1][last]])


@lru_cache(maxsize=1)
def _entropies(city: City, radius_km: float) -> np.ndarray:
    """The region entropy of a task at each venue."""
    circles = Tasks(id=np.arange(city.venues), lat=city.venue_lat, lon=city.venue_lon, radius_km=radius_km)
    return region_entropy(circles, city.user, city.venue_lat[city.venue], city.venue_lon[city.venue])


EXPERIMENT = Experiment(
    "cover",
    "Hyper-local surveys (To et al. 2016)",
    run,
    metrics=(
        Metric("coverage", "Coverage"),
        Metric("coverage_gain", "Vs cover-basic, equal (%)", 1),
        Metric("cost", "Volunteers asked", 1),
        *METRICS,
    ),
    options=(
        Option("budget", int, 2, "Volunteers a period, on average (the paper's K / Q).", 0, 100_000),
        Option("pacing", str, "equal", "How the budget is spread over the periods.", choices=PACINGS),
        Option("periods", int, 28, "Periods in a run (Q).", 1, 1000),
        Option("period_hours", float, 24.0, "The length of one period.", 0.01, 10_000),
        Option("tasks", int, 0, "Tasks in a run, on average; 0 for 1,000 a period.", 0, 1_000_000),
        Option("arrivals", str, "poisson", "How new tasks vary by period.", choices=tuple(ARRIVALS)),
        Option("duration", int, 10, "Periods that a task stays open (δ).", 1, 1000),
        Option("radius_km", float, 5.0, "How far from a task an answer may be given.", 0, 20_040),
        Option(
            "volunteers", int, 0, "Check-ins drawn a period, on average; 0 for the real ones.", 0, 100_000
        ),
        PLACES,
        DELAY,
    ),
    yardsticks=(FIXED_OFFLINE, DYNAMIC_OFFLINE),
    sweeps={
        "budget": (1, 2, 4, 8, 16, 32, 64, 127),
        "duration": tuple(range(1, 11)),
        "radius_km": tuple(range(1, 11)),
        "periods": (7, 14, 28, 56),
        "arrivals": tuple(ARRIVALS),
        "pacing": PACINGS,
    },
    runs=5,
)
