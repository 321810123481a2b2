"""Every policy's name, plain description and options."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from assign.options import Option

Family = Literal["wave", "budget", "geo", "cover", "route"]


@dataclass(frozen=True)
class Description:
    name: str
    title: str
    summary: str
    family: Family
    options: tuple[Option, ...]
    #: "module:Class" under assign.policies. It is called with a generator, `fixed` and the options.
    maker: str = field(repr=False)
    fixed: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)


K = Option("k", int, 3, "The most volunteers asked about a task at one time.", 1, 1000)

_HOW_MANY = {
    "fix": ("", "Every task is put to the same number of people."),
    "dyn": (", fewer at busy places", "Tasks at places that many people visit are put to fewer people."),
}
_WHOM = {
    "ran": ("wave:Random", "At random", "Asks volunteers in range at random."),
    "dist": ("wave:Nearest", "Nearest first", "Asks the volunteers who are closest to the task."),
    "ts": (
        "wave:Thompson",
        "Most willing first",
        "Asks those who have finished most of their offers, however far away, and sometimes tries others.",
    ),
}
_WAVE = tuple(
    Description(
        f"{count}-{whom}",
        title + suffix,
        f"{summary} {rule}",
        "wave",
        (K,),
        maker,
        {"dynamic": count == "dyn"},
    )
    for count, (suffix, rule) in _HOW_MANY.items()
    for whom, (maker, title, summary) in _WHOM.items()
)

BUDGET = Option("budget", float, 10.0, "The most that is paid for the answers to one task.", 0, 1e9)
CITY_KM = Option(
    "city_km", float, 30.0, "The city's width. An answer from this far is worthless.", 1.1, 20_040
)
_PAY = (
    BUDGET,
    Option("pay_high", float, 2.0, "The pay for an answer from somebody of high reputation.", 0.001, 1e9),
    Option("pay_medium", float, 1.0, "The pay for an answer from somebody of medium reputation.", 0.001, 1e9),
    CITY_KM,
)
_BUDGET = (
    Description(
        "budget-tasc",
        "Paid panel, most credible first",
        "Pays for answers from the most trusted and closest volunteers until the task's budget is spent.",
        "budget",
        _PAY,
        "budget:BudgetTasc",
    ),
    Description(
        "budget-exact",
        "Paid panel, best value",
        "Pays for the mix of dearer and cheaper volunteers that gives the most credibility for the budget.",
        "budget",
        _PAY,
        "budget:BudgetExact",
    ),
    Description(
        "crowd-budget",
        "Paid panel, at random",
        "Pays for answers from volunteers in range, drawn at random, until the task's budget is spent.",
        "budget",
        _PAY,
        "budget:CrowdBudget",
    ),
    Description(
        "geo-tru-crowd",
        "Paid panel, just big enough",
        "Adds the nearest volunteers until their majority can be trusted, or the budget is spent.",
        "budget",
        (*_PAY, Option("confidence", float, 0.9, "The wanted chance that the majority is right.", 0.5, 1)),
        "budget:GeoTruCrowd",
    ),
)

POLICIES: tuple[Description, ...] = (
    *_WAVE,
    *_BUDGET,
)
