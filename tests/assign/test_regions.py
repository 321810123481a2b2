import numpy as np
import pytest

import assign
from assign import regions


def test_region_entropy_is_location_entropy_of_the_visits_in_each_circle(monkeypatch):
    monkeypatch.setattr(regions, "_MOST_PAIRS", 1000)
    rng = np.random.default_rng(0)
    lat, lon = rng.integers(20, size=(2, 500)) / 200
    visitor = rng.integers(12, size=500)
    tasks = assign.Tasks(id=range(30), lat=rng.random(30) / 8, lon=0.05, radius_km=rng.uniform(0, 3, 30))
    inside = assign.great_circle_km(tasks.lat[:, None], 0.05, lat, lon) <= tasks.radius_km[:, None]
    expected = [assign.location_entropy(np.bincount(visitor[row])) for row in inside]
    assert assign.region_entropy(tasks, visitor, lat, lon) == pytest.approx(expected)


def test_a_region_reaches_across_the_antimeridian():
    tasks = assign.Tasks(id=[1], lat=0, lon=180, radius_km=1)
    assert assign.region_entropy(tasks, ["a", "b"], 0, [179.999, -179.999]) == pytest.approx([np.log(2)])


def test_with_no_visits_entropy_is_zero():
    assert assign.region_entropy(assign.Tasks(id=[1], lat=0, lon=0), [], [], []).tolist() == [0]


def test_a_bad_column_is_named():
    with pytest.raises(assign.InputError, match="lat must"):
        assign.region_entropy(assign.Tasks(id=[1], lat=0, lon=0), [1], [91], [0])
