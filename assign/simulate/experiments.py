"""Experiments by name. Like a policy, each is imported when it is first wanted."""

from pkgutil import resolve_name

from assign.errors import InputError
from assign.simulate.experiment import Experiment

#: Unless another is named, a policy runs in the experiment named after its family.
EXPERIMENTS = {
    "wave": "wave:EXPERIMENT",
    "budget": "budget:EXPERIMENT",
    "geo": "geo:EXPERIMENT",
    "cover": "cover:EXPERIMENT",
    "route": "routes:EXPERIMENT",
    "season": "season:EXPERIMENT",
    "verdict": "verdict:EXPERIMENT",
}


def experiment(name: str) -> Experiment:
    if name not in EXPERIMENTS:
        raise InputError(f"There is no experiment {name!r}; choose from {', '.join(EXPERIMENTS)}")
    return resolve_name(f"assign.simulate.{EXPERIMENTS[name]}")
