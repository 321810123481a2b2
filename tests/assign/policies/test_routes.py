import itertools

import numpy as np
import pytest

import assign
from assign.policies.routes import exact

NAMES = ["d-brp", "d-tip", "h-brp", "h-tip", "routes"]
KM = 1 / 111.195


def scatter(rng, count, km=4):
    lat, lon = rng.uniform(0, km * KM, (2, count))
    return {"id": np.arange(count), "lat": lat, "lon": lon}


def routes_in(offers):
    routes = {}
    for task, volunteer in zip(offers.task.tolist(), offers.volunteer.tolist(), strict=True):
        routes.setdefault(volunteer, []).append(task)
    return routes


def length(tasks, volunteers, who, route):
    lat, lon = (
        np.append(volunteers.lat[who], tasks.lat[route]),
        np.append(volunteers.lon[who], tasks.lon[route]),
    )
    return assign.great_circle_km(lat[:-1], lon[:-1], lat[1:], lon[1:]).sum()


def score(offers, tasks, volunteers, diversity=0):
    stops, km, unlike = assign.route_totals(offers, tasks, volunteers)
    return stops - km / 2 + diversity * unlike


def best_score(tasks, volunteers):
    """Every order of every set of spots for each volunteer, then every way to combine them."""
    choices = []
    for who in volunteers.id:
        worth = {}
        for stops in range(volunteers.capacity[who] + 1):
            for route in map(list, itertools.permutations(tasks.id, stops)):
                if len(set(tasks.campaign[route])) <= 1:
                    value = stops - length(tasks, volunteers, who, route) / 2
                    worth[frozenset(route)] = max(value, worth.get(frozenset(route), -np.inf))
        choices.append(worth.items())
    return max(
        sum(value for _, value in plan)
        for plan in itertools.product(*choices)
        if all(sum(task in spots for spots, _ in plan) <= tasks.places[task] for task in tasks.id)
    )


@pytest.mark.parametrize("redundant", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_routes_finds_the_brute_force_optimum_of_small_cases(seed, redundant):
    rng = np.random.default_rng(seed)
    places = rng.integers(1, 3, 6) if redundant else 1
    tasks = assign.Tasks(**scatter(rng, 6), campaign=rng.integers(1 + seed % 2, size=6), places=places)
    volunteers = assign.Volunteers(**scatter(rng, 2), capacity=3)
    offers = assign.create("routes", seed).choose(tasks, volunteers)
    assert score(offers, tasks, volunteers) == pytest.approx(best_score(tasks, volunteers), abs=1e-4)


def test_the_search_nearly_always_finds_the_exact_optimum_too(monkeypatch):
    gaps = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        tasks = assign.Tasks(
            **scatter(rng, 8), campaign=rng.integers(2, size=8), places=rng.integers(1, 3, 8)
        )
        volunteers = assign.Volunteers(**scatter(rng, 3), capacity=4, radius_km=3)
        excluded = rng.integers(8, size=4), rng.integers(3, size=4)
        scores = []
        for most_spots in (8, 0):
            monkeypatch.setattr(exact, "MOST_SPOTS", most_spots)
            offers = assign.create("routes", seed).choose(tasks, volunteers, exclude=excluded)
            scores.append(score(offers, tasks, volunteers))
        gaps.append(scores[0] - scores[1])
    assert min(gaps) > -1e-6
    assert np.mean(np.array(gaps) < 1e-4) >= 0.85


@pytest.mark.parametrize("seed", range(4))
def test_tip_makes_the_cheapest_insertion_each_time(seed):
    rng = np.random.default_rng(seed)
    tasks = assign.Tasks(**scatter(rng, 25, 7), places=rng.integers(1, 3, 25))
    volunteers = assign.Volunteers(**scatter(rng, 3, 7), capacity=7)
    routes, needed = {who: [] for who in range(3)}, tasks.places.copy()
    while insertions := [
        (length(tasks, volunteers, who, longer) - length(tasks, volunteers, who, route), who, spot, longer)
        for who, route in routes.items()
        for spot in set(np.flatnonzero(needed).tolist()) - set(route)
        for longer in ([*route[:at], spot, *route[at:]] for at in range(len(route) + 1))
        if len(route) < 7
    ]:
        added, who, spot, longer = min(insertions)
        if added >= 2:
            break
        routes[who] = longer
        needed[spot] -= 1
    offers = assign.create("h-tip", seed).choose(tasks, volunteers)
    assert routes_in(offers) == {who: route for who, route in routes.items() if route}


@pytest.mark.parametrize("name", NAMES)
def test_offers_are_in_visiting_order_and_leave_out_a_spot_that_is_not_worth_the_way(name):
    tasks = assign.Tasks(id=["third", "first", "remote", "second"], lat=0, lon=np.array([4, 1, 9, 2.5]) * KM)
    offers = assign.create(name, 0).choose(tasks, assign.Volunteers(id=[1], lat=0, lon=0, capacity=9))
    assert offers.task.tolist() == ["first", "second", "third"]
    assert offers.km == pytest.approx([1, 1.5, 1.5], abs=1e-3)
    assert offers.reason[1] == "Stop 2 of 3 on a route"


@pytest.mark.parametrize("name", NAMES)
def test_a_redundant_spot_is_on_that_many_routes(name):
    tasks = assign.Tasks(id=[1], lat=0, lon=0, places=2)
    offers = assign.create(name, 0).choose(tasks, assign.Volunteers(id=[1, 2, 3], lat=0, lon=KM, capacity=5))
    assert len(offers) == len(set(offers.volunteer)) == 2


@pytest.mark.parametrize("name", NAMES)
def test_routes_keep_every_rule_however_much_diversity_weighs(name):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        tasks = assign.Tasks(
            **scatter(rng, 25), campaign=rng.integers(3, size=25), places=rng.integers(3, size=25)
        )
        volunteers = assign.Volunteers(
            **scatter(rng, 10),
            capacity=rng.integers(6, size=10),
            radius_km=rng.choice([1, 2, np.inf], 10),
            profile=rng.random((10, 2)) * 100 ** (seed % 4),
        )
        excluded = rng.integers(25, size=60), rng.integers(10, size=60)
        offers = assign.create(name, seed).choose(tasks, volunteers, exclude=excluded)
        assert len(offers)
        assert (np.bincount(offers.task, minlength=25) <= tasks.places).all()
        for who, route in routes_in(offers).items():
            assert len(set(route)) == len(route) <= volunteers.capacity[who]
            assert len(set(tasks.campaign[route])) == 1
            assert not set(route) & set(excluded[0][excluded[1] == who])
            assert max(length(tasks, volunteers, who, [spot]) for spot in route) <= volunteers.radius_km[who]


def test_hba_puts_unlike_people_together_when_diversity_outweighs_travel():
    tasks = assign.Tasks(id=range(4), lat=0, lon=np.array([0, 0, 1, 1]) * KM, campaign=[1, 1, 2, 2])
    volunteers = assign.Volunteers(id=range(4), lat=0, lon=tasks.lon, profile=[0, 0, 1, 1])

    def unlike(diversity):
        offers = assign.create("h-tip", 0, diversity=diversity).choose(tasks, volunteers)
        return assign.route_totals(offers, tasks, volunteers)[2]

    assert (unlike(0), unlike(10)) == (0, 2)


def test_dba_adds_each_volunteer_to_the_group_most_unlike_them():
    tasks = assign.Tasks(id=range(4), lat=0, lon=0, campaign=[1, 1, 2, 2])
    volunteers = assign.Volunteers(id=range(4), lat=0, lon=0, profile=[0, 0, 1, 1])
    for seed in range(10):
        offers = assign.create("d-tip", seed).choose(tasks, volunteers)
        assert assign.route_totals(offers, tasks, volunteers) == (4, 0, 2)


def test_the_search_beats_its_start_and_repeats_with_its_seed():
    rng = np.random.default_rng(0)
    tasks = assign.Tasks(**scatter(rng, 120, 8), campaign=rng.integers(2, size=120))
    volunteers = assign.Volunteers(**scatter(rng, 15, 8), capacity=8, profile=rng.random((15, 3)))
    start = assign.create("h-tip", 1).choose(tasks, volunteers)
    found, again = (assign.create("routes", 1, iterations=5000).choose(tasks, volunteers) for _ in range(2))
    assert score(found, tasks, volunteers, 0.01) > 1.03 * score(start, tasks, volunteers, 0.01)
    assert routes_in(found) == routes_in(again)
    assert routes_in(assign.create("routes", 1, iterations=0).choose(tasks, volunteers)) == routes_in(start)
