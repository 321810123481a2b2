"""Runs the simulator on a campaign's own places. Its volunteers are made up, so it uses nobody's position."""

import time
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry import shape

import assign
from assign import simulate
from assign.distance import EARTH_KM
from assign.simulate.results import Estimate, Section, plain
from flagfix.campaigns.models import Campaign
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.policy_field import FAMILY_TITLES, option_label
from flagfix.staff.campaigns.season_settings import OWN, Fact, season_facts
from flagfix.staff.models import Comparison
from flagfix.work.surveys.models import Survey

SEASON = "season"
RUNS, SEASON_RUNS = 5, 3
TASKS = 200
MOST_PLACES = 2000
FEWEST_PLACES = 30
MOST_MINUTES = 10
#: Made-up people stand up to this far from the place that they visit.
STROLL_KM = 0.5
RELATIVE = ("coverage_gain", "travel_change")  # To a paper's baseline, which staff may not have ticked.
PERCENTAGES = ("done", "kept")
TITLES = FAMILY_TITLES | {SEASON: "Over a season"}


def experiment_for(policy: str) -> str:
    family = assign.describe(policy).family
    return SEASON if family in ("wave", "geo") else family


class Plan(NamedTuple):
    """The policies that run in one experiment."""

    experiment: str
    policies: list[str]
    facts: list[Fact]
    runs: int


class Simulation:
    """Reads the database when it is made and never after, so `run` can have a thread of its own."""

    def __init__(self, comparison: Comparison) -> None:
        groups: dict[str, list[str]] = {}
        for name in comparison.policies:
            groups.setdefault(experiment_for(name), []).append(name)
        self._city = _city(comparison)
        self._plans = [_plan(comparison, self._city, study, names) for study, names in groups.items()]
        self._runs_in_all, self._runs_done = sum(plan.runs * len(plan.policies) for plan in self._plans), 0
        self._give_up_at = time.monotonic() + 60 * MOST_MINUTES
        self.is_stopped = False

    @property
    def percent(self) -> int:
        return min(100 * self._runs_done // self._runs_in_all, 99)

    def run(self) -> dict[str, Any]:
        """The comparison's `results` and `plot`."""
        sections: list[Section] = []
        for plan in self._plans:
            sections += simulate.compare(
                self._city,
                plan.policies,
                experiment=plan.experiment,
                settings={name: value for fact in plan.facts for name, value in fact.settings.items()},
                runs=plan.runs,
                progress=partial(self._advance, self._runs_done),
            ).sections
        summaries = [_summary(section, plan) for section, plan in zip(sections, self._plans, strict=True)]
        return {
            "results": {"places": self._city.name, "sections": summaries},
            "plot": simulate.Results(self._city.name, 0, tuple(sections)).plot(),
        }

    def _advance(self, before: int, done: int, total: int) -> None:
        if self.is_stopped:
            raise CancelledError
        self._runs_done = before + done
        if self._runs_done < self._runs_in_all and time.monotonic() > self._give_up_at:
            raise Refused("too_long", f"It was stopped after {MOST_MINUTES} minutes. Tick fewer policies.")


def _plan(comparison: Comparison, city: simulate.City, study: str, names: list[str]) -> Plan:
    campaign, count = comparison.campaign, comparison.volunteers
    facts = [Fact({"volunteers": count}, "Made-up volunteers", f"{count:,}", "")]
    if study == SEASON:
        facts += season_facts(campaign, count)
    else:
        # A round has one stop at each place. More would be legs of no length.
        tasks = min(TASKS, city.venues) if study == "route" else TASKS
        facts.append(Fact({"tasks": tasks}, "Tasks", str(tasks), ""))
    if radius_m := _survey_radius_m(campaign):
        facts.append(Fact({"radius_km": radius_m / 1000}, "Radius", f"{radius_m:,} m", OWN))
    return Plan(study, names, facts + _options(campaign, names), SEASON_RUNS if study == SEASON else RUNS)


def _options(campaign: Campaign, names: list[str]) -> list[Fact]:
    """What the policies would run with if the campaign switched to them."""
    own = dict(campaign.options)
    if campaign.reward_unit:
        own |= {"pay_high": float(campaign.reward_high), "pay_medium": float(campaign.reward_medium)}
    options = {option.name: option for name in names for option in assign.describe(name).options}
    # Left alone, a paper's experiment would take the paper's budget.
    values = {name: option.default for name, option in options.items() if name == "budget"}
    values |= {name: value for name, value in own.items() if name in options and name != "wait_minutes"}
    return [
        Fact({name: value}, option_label(options[name]), plain(value), OWN if name in own else "the default")
        for name, value in values.items()
    ]


def _survey_radius_m(campaign: Campaign) -> int | None:
    return Survey.objects.filter(campaign=campaign).values_list("radius_m", flat=True).first()


def _city(comparison: Comparison) -> simulate.City:
    campaign = comparison.campaign
    places = own_places(campaign)
    name = f"the campaign's {len(places):,} latest places"
    if len(places) < FEWEST_PLACES and campaign.area:
        places += _scatter(campaign.area, 10 * FEWEST_PLACES - len(places))
        name = f"{len(places)} places spread over the campaign's area"
    if not places:
        raise Refused("no_places", "The campaign has no places to simulate.")
    lat, lon = zip(*places, strict=True)
    city = simulate.City.around(lat, lon, users=comparison.volunteers, name=name)
    radius_m = _survey_radius_m(campaign)
    # However small a survey's radius is, some people must come within it.
    _step_aside(city, min(STROLL_KM, 1.5 * radius_m / 1000) if radius_m else STROLL_KM)
    return city


def _step_aside(city: simulate.City, most_km: float) -> None:
    """Moves the people off the places, where they would have no way to go. Tasks stay at the places."""
    rng = np.random.default_rng(0)
    angle = rng.uniform(most_km / 3, most_km, len(city)) / EARTH_KM
    bearing = rng.uniform(0, 2 * np.pi, len(city))
    east = np.degrees(angle * np.sin(bearing)) / np.maximum(np.cos(np.radians(city.lat)), 0.01)
    city.lat = np.clip(city.lat + np.degrees(angle * np.cos(bearing)), -90, 90)
    city.lon = (city.lon + east + 180) % 360 - 180


def own_places(campaign: Campaign) -> list[tuple[float, float]]:
    rows: Any = (
        campaign.problems if campaign.kind == Campaign.Kind.REPAIR else campaign.places.filter(retired=False)
    )
    return list(dict.fromkeys(rows.order_by("-pk").values_list("lat", "lon")[:MOST_PLACES]))


def _scatter(area: dict[str, Any], count: int) -> list[tuple[float, float]]:
    """Even points inside the area. Drawing from its triangles works for a sliver too."""
    geometry, rng = shape(area), np.random.default_rng(0)
    simple = geometry.simplify(geometry.length / 5000)
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(simple))
    sizes = shapely.area(triangles)
    chosen = rng.choice(triangles, count, p=sizes / sizes.sum())
    corners = shapely.get_coordinates(chosen).reshape(count, 4, 2)[:, :3]
    points = (corners * rng.dirichlet([1, 1, 1], count)[:, :, None]).sum(axis=1)
    return [(lat, lon) for lon, lat in points.tolist()]


def _summary(section: Section, plan: Plan) -> dict[str, Any]:
    settings = [(fact.label, fact.text, fact.source) for fact in plan.facts]
    return {
        "title": TITLES[section.experiment],
        "source": section.title,
        "settings": [*settings, ("Runs of each policy", str(plan.runs), "")],
        "panels": [_panel(section, metric) for metric in section.metrics if metric.name not in RELATIVE],
    }


def _panel(section: Section, metric: Any) -> dict[str, Any]:
    measured = [(row.policy, row.metrics[metric.name]) for row in section.rows if metric.name in row.metrics]
    longest = 1 if metric.name in PERCENTAGES else max(abs(each.mean) for _, each in measured) or 1
    bars = [
        {
            "policy": policy,
            "text": _in_figures(estimate, metric),
            "percent": round(100 * max(estimate.mean, 0) / longest),
        }
        for policy, estimate in measured
    ]
    return {"metric": metric.name, "title": metric.title, "bars": bars}


def _in_figures(estimate: Estimate, metric: Any) -> str:
    if metric.name in PERCENTAGES:
        return f"{estimate.mean:.0%}" + ("" if estimate.margin is None else f" ± {estimate.margin:.0%}")
    return estimate.text(min(metric.digits, 2))
