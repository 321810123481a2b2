import itertools

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import assign
from assign.policies import geo_pairs

NAMES = ["geo-gr", "geo-llep", "geo-nnp", "geo-hybrid"]


def scatter(rng, count, width=0.05):
    return {"id": np.arange(count), "lat": rng.uniform(0, width, count), "lon": rng.uniform(0, width, count)}


def case(seed, task_count, volunteer_count):
    rng = np.random.default_rng(seed)
    tasks = assign.Tasks(
        **scatter(rng, task_count), entropy=rng.random(task_count), places=rng.integers(0, 3, task_count)
    )
    volunteers = assign.Volunteers(
        **scatter(rng, volunteer_count),
        capacity=rng.integers(0, 4, volunteer_count),
        radius_km=rng.uniform(1, 5, volunteer_count),
    )
    return tasks, volunteers


def distances(tasks, volunteers):
    return assign.great_circle_km(tasks.lat[:, None], tasks.lon[:, None], volunteers.lat, volunteers.lon)


def costs_of(name, tasks, volunteers):
    km = distances(tasks, volunteers)
    allowed = (km <= volunteers.radius_km) & (tasks.places > 0)[:, None] & (volunteers.capacity > 0)
    entropy = np.broadcast_to(tasks.entropy[:, None], km.shape)
    hybrid = (entropy + km / km[allowed].max(initial=1e-9)) / 2
    return {"geo-gr": 0 * km, "geo-llep": entropy, "geo-nnp": km, "geo-hybrid": hybrid}[name], allowed


@pytest.mark.parametrize("name", NAMES)
def test_small_flows_agree_with_brute_force(name):
    for seed in range(25):
        tasks, volunteers = case(seed, 4, 3)
        costs, allowed = costs_of(name, tasks, volunteers)
        plans = np.array(list(itertools.product([0, 1], repeat=12))).reshape(-1, 4, 3) * allowed
        fit = (plans.sum(2) <= tasks.places).all(1) & (plans.sum(1) <= volunteers.capacity).all(1)
        most = plans[fit].sum((1, 2)).max()
        least = (plans[fit & (plans.sum((1, 2)) == most)] * costs).sum((1, 2)).min()
        offers = assign.create(name).choose(tasks, volunteers)
        assert len(offers) == most
        assert costs[offers.task, offers.volunteer].sum() == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(3))
def test_larger_flows_agree_with_an_integer_program(name, seed):
    tasks, volunteers = case(seed, 60, 30)
    costs, allowed = costs_of(name, tasks, volunteers)
    task, volunteer = allowed.nonzero()
    limits = [
        LinearConstraint(task == tasks.id[:, None], ub=tasks.places),
        LinearConstraint(volunteer == volunteers.id[:, None], ub=volunteers.capacity),
    ]
    best = milp(
        costs[allowed] - 1000,
        constraints=limits,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    ).x
    offers = assign.create(name).choose(tasks, volunteers)
    assert len(offers) == round(best.sum())
    assert costs[offers.task, offers.volunteer].sum() == pytest.approx(costs[allowed] @ best, abs=1e-4)


def test_one_more_task_comes_before_less_travel():
    tasks = assign.Tasks(id=["near", "far"], lat=0, lon=[0, -0.015])
    volunteers = assign.Volunteers(id=["a", "b"], lat=0, lon=[0, 0.015], radius_km=2)
    offers = assign.create("geo-nnp").choose(tasks, volunteers)
    assert dict(zip(offers.task, offers.volunteer, strict=True)) == {"near": "b", "far": "a"}
    assert offers.km == pytest.approx([1.668, 1.668], abs=1e-3)


def test_a_redundant_task_goes_to_different_volunteers_nearest_first():
    volunteers = assign.Volunteers(id=[1, 2, 3, 4], lat=0, lon=[0.04, 0.02, 0.01, 0.03], capacity=5)
    offers = assign.create("geo-nnp").choose(assign.Tasks(id=[7], lat=0, lon=0, places=3), volunteers)
    assert offers.volunteer.tolist() == [3, 2, 4]


@pytest.mark.parametrize(("weight", "chosen"), [(0, "near"), (1, "quiet")])
def test_the_hybrid_weight_runs_from_travel_to_entropy(weight, chosen):
    tasks = assign.Tasks(id=["near", "quiet"], lat=0, lon=[0.001, 0.01], entropy=[0.9, 0.1])
    policy = assign.create("geo-hybrid", entropy_weight=weight)
    assert policy.choose(tasks, assign.Volunteers(id=[1], lat=0, lon=0)).task.tolist() == [chosen]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(4))
def test_a_shortlist_of_pairs_fills_as_many_places_as_all_pairs(name, seed, monkeypatch):
    tasks, volunteers = case(seed, 300, 200)
    volunteers = volunteers.replace(lat=volunteers.lat / 3, lon=volunteers.lon / 3)
    exact = assign.create(name).choose(tasks, volunteers)
    monkeypatch.setattr(geo_pairs, "MOST_PAIRS", 2000)
    assert len(assign.create(name, seed).choose(tasks, volunteers)) == len(exact)


def test_a_shortlist_finds_the_one_volunteer_who_is_not_excluded(monkeypatch):
    monkeypatch.setattr(geo_pairs, "MOST_PAIRS", 100)
    rng = np.random.default_rng(0)
    tasks, volunteers = assign.Tasks(**scatter(rng, 60)), assign.Volunteers(**scatter(rng, 60))
    offers = assign.create("geo-nnp", 0).choose(
        tasks, volunteers, exclude=(~np.eye(60, dtype=bool)).nonzero()
    )
    assert offers.volunteer.tolist() == list(range(60))
