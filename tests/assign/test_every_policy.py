"""The rules that hold whatever the policy."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

import assign

each_policy = pytest.mark.parametrize("name", assign.names())

NOW = 1_700_000_000
CENTRES = [(40.7, -74.0), (-16.8, 180.0), (90.0, 0.0), (0.0, 0.0)]
OFFSETS = st.sampled_from([0, 0, 0.001, -0.001, 0.01, -0.01, 0.05]) | st.floats(-0.02, 0.02)
RADII = st.sampled_from([None, None, 0, 0.5, 2, 50])
VOLUNTEER = {
    "capacity": st.sampled_from([1, 2, 3, 0]),
    "radius_km": RADII,
    "reputation": st.sampled_from([0.9, 0.5, 1, 2 / 3, 1 / 3, 0.1, 0]),
    "recent_offers": st.integers(0, 50),
}
TASK = {
    "places": st.sampled_from([1, 1, 2, 4, 0]),
    "radius_km": RADII,
    "entropy": st.floats(0, 1),
    "deadline": st.sampled_from([None, NOW + 86_400, NOW + 60, NOW, NOW - 1]),
    "campaign": st.integers(0, 2),
    "category": st.sampled_from([0, 1, 2**40]),
    "local_hour": st.sampled_from([None, 0, 13.5, 24]),
    "local_weekday": st.sampled_from([None, 0, 6]),
}


def create(name, seed=1, **wanted):
    known = {option.name for option in assign.describe(name).options}
    return assign.create(name, seed, **{k: v for k, v in ({"iterations": 20} | wanted).items() if k in known})


def table(draw, centre, first_id, columns):
    row = st.fixed_dictionaries({"lat": OFFSETS, "lon": OFFSETS} | columns)
    rows = draw(st.lists(row, min_size=draw(st.sampled_from([4, 2, 1, 0])), max_size=7))
    return {name: [row[name] for row in rows] for name in columns} | {
        "id": [first_id - 3 * n for n in range(len(rows))],
        "lat": [min(centre[0] + row["lat"], 90) for row in rows],
        "lon": [(centre[1] + row["lon"] + 180) % 360 - 180 for row in rows],
    }


@st.composite
def batches(draw):
    centre = draw(st.sampled_from(CENTRES))
    tasks = assign.Tasks(**table(draw, centre, 500, TASK))
    volunteers = assign.Volunteers(**table(draw, centre, 90, VOLUNTEER))
    ends = [draw(st.sampled_from([None, None, 0, *range(len(tasks))])) for _ in range(len(volunteers))]
    trips = [
        (None, None) if row is None or not len(tasks) else (tasks.lat[row], tasks.lon[row]) for row in ends
    ]
    volunteers = volunteers.replace(trip_lat=[lat for lat, _ in trips], trip_lon=[lon for _, lon in trips])
    pair = st.tuples(st.sampled_from([1, *tasks.id.tolist()]), st.sampled_from([1, *volunteers.id.tolist()]))
    return tasks, volunteers, draw(st.lists(pair, max_size=6))


def pairs(offers):
    return list(zip(offers.task.tolist(), offers.volunteer.tolist(), strict=True))


def street(rng, count):
    return {"id": range(count), "lat": rng.normal(50, 0.004, count), "lon": rng.normal(30, 0.004, count)}


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(batch=batches(), budget=st.integers(0, 5), k=st.integers(1, 4))
def test_no_policy_passes_a_limit_or_repeats_a_pair(batch, budget, k):
    for name in assign.names():
        note(name)
        check_limits(name, *batch, budget, k)


def check_limits(name, tasks, volunteers, excluded, budget, k):
    policy, family = create(name, budget=budget, k=k), assign.describe(name).family
    offers = policy.choose(tasks, volunteers, NOW, ([t for t, _ in excluded], [v for _, v in excluded]))
    task, who = tasks.rows_of(offers.task), volunteers.rows_of(offers.volunteer)

    assert (task >= 0).all()
    assert (who >= 0).all()
    assert len(set(pairs(offers))) == len(offers)
    assert not set(pairs(offers)) & set(excluded)
    assert (tasks.deadline[task] >= NOW).all()
    assert (tasks.places[task] > 0).all()
    km = volunteers.km_to(tasks.xyz[task], who)
    assert (km <= np.minimum(tasks.radius_km[task], volunteers.radius_km[who]) + 1e-6).all()
    messages = Counter(set(who) if family == "cover" else who)
    assert all(count <= volunteers.capacity[row] for row, count in messages.items())
    if family == "budget":
        assert (np.bincount(task, offers.cost) <= budget).all()
    else:
        most = np.maximum(tasks.places, k) if family == "wave" else tasks.places
        assert (np.bincount(task, minlength=len(tasks)) <= most).all()
    if family == "cover":
        assert len(messages) <= budget
    policy.observe(offers, who % 2 == 0)


@pytest.mark.parametrize(("tasks", "volunteers"), [(0, 0), (0, 3), (3, 0)])
@each_policy
def test_an_empty_table_gives_no_offers(name, tasks, volunteers):
    rng, policy = np.random.default_rng(0), create(name)
    offers = policy.choose(assign.Tasks(**street(rng, tasks)), assign.Volunteers(**street(rng, volunteers)))
    assert len(offers) == 0
    policy.observe(offers, [])


@each_policy
def test_everybody_at_one_point_still_gets_offers(name):
    here = {"lat": 50, "lon": 30, "radius_km": 1}
    offers = create(name).choose(
        assign.Tasks(id=["a", "b"], **here), assign.Volunteers(id=["x", "y", "z"], capacity=2, **here)
    )
    assert set(offers.task) == {"a", "b"}
    assert offers.km == pytest.approx(0)


@each_policy
def test_a_neighbour_across_the_antimeridian_is_near(name):
    tasks = assign.Tasks(id=[1], lat=-16.8, lon=179.999)
    volunteers = assign.Volunteers(id=[1, 2], lat=-16.8, lon=[179.9, -179.999], radius_km=1)
    offers = create(name).choose(tasks, volunteers)
    assert pairs(offers) == [(1, 2)]
    assert offers.km[0] == pytest.approx(0.213, abs=0.001)


@each_policy
def test_on_a_trip_the_radius_is_measured_to_its_line(name):
    """The trip runs 2.2 km east. The tasks are beside it, too far beside it, and too far past its end."""
    tasks = assign.Tasks(id=[1, 2, 3], lat=[0.002, 0.004, 0], lon=[0.01, 0.01, 0.024])
    at_home = assign.Volunteers(id=[7], lat=0, lon=0, radius_km=0.3, capacity=3)
    assert not len(create(name).choose(tasks, at_home))
    offers = create(name).choose(tasks, at_home.replace(trip_lat=0, trip_lon=0.02))
    assert pairs(offers) == [(1, 7)]
    if assign.describe(name).family != "route":  # A route's km is the leg from where they stand.
        assert offers.km[0] == pytest.approx(0.222, abs=0.001)


@each_policy
def test_the_same_seed_gives_the_same_offers_and_the_tables_are_left_alone(name):
    rng = np.random.default_rng(0)
    tasks, volunteers = assign.Tasks(**street(rng, 8)), assign.Volunteers(**street(rng, 20), capacity=2)
    first, second = (pairs(create(name, seed=5).choose(tasks, volunteers)) for _ in range(2))
    assert first
    assert first == second
    assert (volunteers.capacity == 2).all()
    assert (tasks.places == 1).all()


@each_policy
def test_defaults_may_be_given_as_text_and_a_bad_option_is_named(name):
    options = assign.describe(name).options
    assert assign.create(name, **{option.name: str(option.default) for option in options}).name == name
    for option in options:
        for bad in ("many", -1, float("nan"), None):
            with pytest.raises(assign.InputError, match=f"Option {option.name} must"):
                assign.create(name, **{option.name: bad})
    with pytest.raises(assign.InputError, match="no option 'speed'"):
        assign.create(name, speed=1)
