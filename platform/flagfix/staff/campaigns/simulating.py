"""Runs the simulator on a campaign's own places. Its volunteers are made up, so it uses nobody's position."""

from concurrent.futures import CancelledError
from functools import partial
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

import assign
from assign import simulate
from assign.simulate.compare import settings_of
from assign.simulate.experiments import experiment
from assign.simulate.results import Section
from flagfix.campaigns.models import Campaign
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.policy_field import FAMILY_TITLES, policies_in
from flagfix.staff.models import Comparison
from flagfix.work.surveys.models import Survey

RUNS = 5
TASKS = 200
MOST_WAVES = 4
MOST_PLACES = 2000
FEWEST_PLACES = 30
RELATIVE = ("coverage_gain", "travel_change")  # To a paper's baseline, which staff may not have ticked.


def comparable(campaign: Campaign) -> list[assign.Description]:
    return policies_in(set(Campaign.POLICY_FAMILIES[campaign.kind]) & set(simulate.EXPERIMENTS))


class Simulation:
    """Reads the database when it is made and never after, so `run` can have a thread of its own."""

    def __init__(self, comparison: Comparison) -> None:
        families: dict[str, list[str]] = {}
        for name in comparison.policies:
            families.setdefault(assign.describe(name).family, []).append(name)
        self._city = _city(comparison)
        self._experiments = [(names, _settings(comparison, each, names)) for each, names in families.items()]
        self._runs_in_all, self._runs_done = RUNS * len(comparison.policies), 0
        self.is_stopped = False

    @property
    def percent(self) -> int:
        return min(100 * self._runs_done // self._runs_in_all, 99)

    def run(self) -> dict[str, Any]:
        """The comparison's `results` and `plot`. Each family of policies runs in its own experiment."""
        sections: list[Section] = []
        for names, settings in self._experiments:
            progress = partial(self._advance, self._runs_done)
            sections += simulate.compare(
                self._city, names, settings=settings, runs=RUNS, progress=progress
            ).sections
        results = simulate.Results(self._city.name, 0, tuple(sections))
        return {"results": _summary(results), "plot": results.plot()}

    def _advance(self, before: int, done: int, total: int) -> None:
        if self.is_stopped:
            raise CancelledError
        self._runs_done = before + done


def _settings(comparison: Comparison, family: str, names: list[str]) -> dict[str, Any]:
    campaign = comparison.campaign
    wanted: dict[str, Any] = {"volunteers": comparison.volunteers, "tasks": TASKS}
    # What the campaign's form would start from, where the paper's experiment has a default of its own.
    wanted |= {each.name: each.default for each in assign.describe(names[0]).options if each.name == "budget"}
    if family == campaign.family:
        wanted |= {name: value for name, value in campaign.options.items() if name != "wait_minutes"}
    if family == "budget" and campaign.reward_unit:
        wanted |= {"pay_high": campaign.reward_high, "pay_medium": campaign.reward_medium}
    if family == "wave" and (waves := campaign.verify_hours * 60 // campaign.wait_minutes) > 1:
        wanted |= {"waves": min(waves, MOST_WAVES), "wait_minutes": campaign.wait_minutes}
    if survey := Survey.objects.filter(campaign=campaign).first():
        wanted |= {"radius_km": survey.radius_m / 1000}
    study = experiment(family)
    # The simulator refuses a setting that it does not know, or that would change nothing.
    own = {option.name: wanted.get(option.name, option.default) for option in study.options}
    usable = settings_of(study, names).keys() - (own.keys() - study.in_effect(own).keys())
    return {name: value for name, value in wanted.items() if name in usable}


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
    return simulate.City.around(lat, lon, users=comparison.volunteers, name=name)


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


def _summary(results: simulate.Results) -> dict[str, Any]:
    sections = [
        {
            "title": FAMILY_TITLES.get(section.experiment, section.title),
            "source": section.title,
            "panels": [_panel(section, metric) for metric in section.metrics if metric.name not in RELATIVE],
        }
        for section in results.sections
    ]
    return {"places": results.city, "runs": RUNS, "sections": sections}


def _panel(section: Section, metric: Any) -> dict[str, Any]:
    measured = [(row.policy, row.metrics[metric.name]) for row in section.rows if metric.name in row.metrics]
    longest = max(abs(estimate.mean) for _, estimate in measured) or 1
    bars = [
        {
            "policy": policy,
            "label": assign.describe(policy).title,
            "text": estimate.text(min(metric.digits, 2)),
            "percent": round(100 * max(estimate.mean, 0) / longest),
        }
        for policy, estimate in measured
    ]
    return {"metric": metric.name, "title": metric.title, "bars": bars}
