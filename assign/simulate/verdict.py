"""Majority vote against answers weighed by reputation, among honest people and among liars."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from assign.errors import InputError
from assign.options import Option
from assign.reputation import beta_reputation
from assign.simulate.experiment import Experiment, Metric, Trial
from assign.verdicts import SURE_AT, majority, weigh

CROWD = (
    Option("worst", float, 0.55, "The accuracy of the least careful honest volunteer.", 0, 1),
    Option("best", float, 0.95, "The accuracy of the most careful.", 0, 1),
    Option("liars", float, 0.0, "The share of volunteers who say the opposite of what they see.", 0, 1),
)


def accuracies(rng: np.random.Generator, settings: Mapping[str, Any]) -> np.ndarray:
    """Each volunteer's chance of giving the true answer."""
    if settings["worst"] > settings["best"]:
        raise InputError("Setting worst must not be above best")
    count = settings["volunteers"]
    accuracy = rng.uniform(settings["worst"], settings["best"], count)
    return np.where(rng.permutation(count) < round(settings["liars"] * count), 1 - accuracy, accuracy)


def run(trial: Trial) -> dict[str, float]:
    """Everybody starts as a newcomer, and both rules meet the same people in the same order."""
    settings, rng = trial.settings, trial.rng()
    accuracy = accuracies(rng, settings)
    right, wrong = np.zeros((2, len(accuracy)))
    errors = answers_used = 0
    for _ in range(settings["tasks"]):
        queue = rng.choice(
            len(accuracy), min(max(settings["panel"], settings["most"]), len(accuracy)), replace=False
        )
        truth, checked = rng.random() < 0.5, rng.random() < settings["checked"]
        answers = (rng.random(len(queue)) < accuracy[queue]) == truth
        if trial.policy == "majority":
            used = min(settings["panel"], len(queue))
            verdict = bool(majority(answers[:used]))
        else:
            reputations = beta_reputation(right[queue], wrong[queue])[: settings["most"]]
            verdict, used = _ask_until_sure(answers, reputations, settings["sure_at"])
        if checked:
            right[queue[:used]] += answers[:used] == truth
            wrong[queue[:used]] += answers[:used] != truth
        errors += verdict != truth
        answers_used += used
    return {"error_rate": errors / settings["tasks"], "answers_per_task": answers_used / settings["tasks"]}


def _ask_until_sure(answers: np.ndarray, reputations: np.ndarray, sure_at: float) -> tuple[bool, int]:
    for used in range(1, len(reputations) + 1):
        weighing = weigh(answers[:used], reputations[:used], sure_at=sure_at, waiting=reputations[used:])
        if weighing.sure:
            break
    return weighing.verdict, used


EXPERIMENT = Experiment(
    "verdict",
    "Verdicts",
    run,
    metrics=(Metric("error_rate", "Error rate"), Metric("answers_per_task", "Answers per task", 2)),
    options=(
        Option("tasks", int, 3000, "Tasks in a run.", 1, 1_000_000),
        Option("volunteers", int, 100, "Volunteers in a run.", 1, 100_000),
        Option("panel", int, 5, "The answers that majority vote takes.", 1, 1000),
        Option("most", int, 7, "The most answers that weighing takes.", 1, 1000),
        SURE_AT,
        Option(
            "checked", float, 1.0, "The share of tasks whose truth comes out and moves reputations.", 0, 1
        ),
        *CROWD,
    ),
    yardsticks=("majority", "weighed"),
    sweeps={"liars": (0, 0.2), "checked": (0, 0.1, 0.3, 1), "sure_at": (0.8, 0.875, 0.95)},
)
