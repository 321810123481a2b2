"""The experiment of Yu et al. 2015: paid panels vote on tasks, and reputations are learned on the way."""

from dataclasses import replace

import numpy as np

from assign.catalogue import BUDGET, CITY_KM
from assign.options import Option
from assign.policies.budget import credibility
from assign.reputation import beta_reputation
from assign.simulate.city import HOUR
from assign.simulate.experiment import Experiment, Metric, Trial
from assign.simulate.verdict import CROWD, accuracies
from assign.tables import Tasks, Volunteers
from assign.verdicts import majority


def run(trial: Trial) -> dict[str, float]:
    city, settings, rng, policy = trial.city, trial.settings, trial.rng(), trial.create()
    users = city.sample_users(rng, settings["volunteers"])
    accuracy = accuracies(rng, settings)
    right, wrong = np.zeros((2, len(users)))
    errors, panels, costs, trips = [], [], [], []
    for task, venue in enumerate(rng.integers(city.venues, size=settings["tasks"])):
        now = city.time[0] + task * 2 * HOUR
        seen = city.last_checkins(users, now)
        offers = policy.choose(
            Tasks(
                id=[task],
                lat=city.venue_lat[venue],
                lon=city.venue_lon[venue],
                radius_km=settings["radius_km"],
            ),
            Volunteers(
                id=range(len(users)),
                lat=city.lat[seen],
                lon=city.lon[seen],
                reputation=beta_reputation(right, wrong),
            ),
            now,
        )
        assert offers.km is not None
        assert offers.cost is not None
        panel = offers.volunteer
        # The paper's discount, applied to what an answer is worth above a guess.
        chance = 0.5 + credibility(accuracy[panel] - 0.5, offers.km, settings["city_km"])
        correct = rng.random(len(users))[panel] < chance
        verdict = majority(correct)
        errors.append(0.5 if verdict is None else float(not verdict))
        right[panel] += correct
        wrong[panel] += ~correct
        panels.append(len(panel))
        costs.append(offers.cost.sum())
        trips += offers.km.tolist()
    return {
        "error_rate": float(np.mean(errors)),
        "coverage": np.count_nonzero(panels) / len(panels),
        "cost": float(np.mean(costs)),
        "offers_per_task": float(np.mean(panels)),
        "travel_km": float(np.median(trips)) if trips else np.nan,
        "busiest_share": (right + wrong).max() / max(sum(panels), 1),
    }


EXPERIMENT = Experiment(
    "budget",
    "Budget-TASC (Yu et al. 2015)",
    run,
    metrics=(
        Metric("error_rate", "Error rate"),
        Metric("coverage", "Coverage"),
        Metric("cost", "Cost per task", 1),
        Metric("offers_per_task", "Offers per task", 1),
        Metric("travel_km", "Median trip (km)", 2),
        Metric("busiest_share", "Busiest volunteer's share"),
    ),
    options=(
        Option("tasks", int, 500, "Tasks in a run.", 1, 1_000_000),
        Option("volunteers", int, 1000, "Volunteers in a run.", 1, 100_000),
        Option("radius_km", float, 10.0, "How far from a task its panel may be.", 0, 20_040),
        replace(BUDGET, default=30.0),
        CITY_KM,
        *CROWD,
    ),
    sweeps={"radius_km": (1, 2, 5, 10, 20), "budget": (5, 10, 20, 30), "liars": (0, 0.2)},
)
