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

WAIT_MINUTES = Option("wait_minutes", float, 30.0, "How long one wave of offers stays open.", 0.001, 1e6)

_ADAPTIVE = Description(
    "adaptive",
    "Right person, right moment",
    "Learns who says yes, and when, so that few people are interrupted. It may wait for a better moment.",
    "wave",
    (K, WAIT_MINUTES, Option("explore", float, 0.25, "How keenly little-known volunteers are tried.", 0, 10)),
    "adaptive.policy:Adaptive",
)

_HOW_MANY = {
    "fix": ("", "It asks the same number of people each time."),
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
        "Pays several volunteers to check each problem: the most trustworthy set that its budget can buy.",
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

_GEO = (
    Description(
        "geo-gr",
        "As many tasks as possible",
        "Shares out a batch so that as many tasks as possible get somebody.",
        "geo",
        (),
        "geo:Greedy",
    ),
    Description(
        "geo-llep",
        "As many as possible, quiet places first",
        "Gives out as many tasks as possible, preferring places that few people visit.",
        "geo",
        (),
        "geo:LeastEntropy",
    ),
    Description(
        "geo-nnp",
        "As many as possible, least travel",
        "Gives out as many tasks as possible, with the least travel in all.",
        "geo",
        (),
        "geo:NearestNeighbour",
    ),
    Description(
        "geo-hybrid",
        "As many as possible, balanced",
        "Gives out as many tasks as possible, weighing quiet places against travel.",
        "geo",
        (Option("entropy_weight", float, 0.5, "0 minds only travel, and 1 only quiet places.", 0, 1),),
        "geo:Hybrid",
    ),
)

_ASKED = Option("budget", int, 10, "The most volunteers asked in one period.", 0, 1e9)
_COVER = (
    Description(
        "cover-basic",
        "Survey, most places covered",
        "Asks the volunteers who can answer for the most places from where they stand.",
        "cover",
        (_ASKED,),
        "cover:Basic",
    ),
    Description(
        "cover-spatial",
        "Survey, quiet places first",
        "Asks those who can answer for the most places, counting seldom visited places for more.",
        "cover",
        (_ASKED, Option("max_entropy", float, 5.0, "The entropy of the busiest region (MaxLE).", 0, 100)),
        "cover:Spatial",
    ),
    Description(
        "cover-temporal",
        "Survey, urgent places first",
        "Asks those who can answer for the most places, counting places near their deadline for more.",
        "cover",
        (_ASKED, Option("period_hours", float, 1.0, "The length of one period.", 0.0001, 1e5)),
        "cover:Temporal",
    ),
)

KM_PER_TASK = Option(
    "km_per_task", float, 2.0, "The most extra travel that one more stop is worth.", 0.001, 20_040
)
DIVERSITY = Option(
    "diversity", float, 0.01, "The worth, in stops, of two unlike people in a campaign.", 0, 1000
)
_SCORE = (KM_PER_TASK, DIVERSITY)
_GROUPING = {
    "d": ("mixed teams", "Puts unlike volunteers together in each campaign"),
    "h": ("teams by benefit", "Puts each volunteer in the campaign where they add most"),
}
_PLANNING = {
    "brp": ("Nearest next stop", "sends each on to the nearest spot."),
    "tip": ("Cheapest detour", "adds each spot to the route where it costs the least travel."),
}
_ROUTE = (
    *(
        Description(
            f"{grouping}-{planner}",
            f"{title}, {teams}",
            f"{first}, then {then}",
            "route",
            _SCORE,
            "routes.paper:GroupThenPlan",
            {"grouping": grouping, "planner": planner},
        )
        for grouping, (teams, first) in _GROUPING.items()
        for planner, (title, then) in _PLANNING.items()
    ),
    Description(
        "routes",
        "Best routes",
        "Searches for the routes with the most stops and the least travel.",
        "route",
        (*_SCORE, Option("iterations", int, 15_000, "Search steps for 1,000 spots or more.", 0, 1e7)),
        "routes.search:Search",
    ),
)

POLICIES: tuple[Description, ...] = (
    _ADAPTIVE,
    *_WAVE,
    *_BUDGET,
    *_GEO,
    *_COVER,
    *_ROUTE,
)
