"""Whom to ask: policies that turn tasks and volunteers into offers. See docs/policies.md."""

from assign.catalogue import Description
from assign.distance import great_circle_km
from assign.entropy import location_entropy
from assign.errors import InputError
from assign.options import Option
from assign.pacing import PACINGS, Pacing, choose_paced, workload_plan
from assign.policy import Policy
from assign.registry import create, describe, names
from assign.reputation import beta_reputation, reputation_tier
from assign.tables import Offers, Tasks, Volunteers
from assign.verdicts import Weighing, majority, weigh

__all__ = [
    "PACINGS",
    "Description",
    "InputError",
    "Offers",
    "Option",
    "Pacing",
    "Policy",
    "Tasks",
    "Volunteers",
    "Weighing",
    "beta_reputation",
    "choose_paced",
    "create",
    "describe",
    "great_circle_km",
    "location_entropy",
    "majority",
    "names",
    "reputation_tier",
    "weigh",
    "workload_plan",
]
