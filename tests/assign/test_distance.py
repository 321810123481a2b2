import numpy as np
import pytest

import assign
from assign.distance import km_between, km_to_line, unit_vectors


@pytest.mark.parametrize(("lat", "lon"), [(50, 30), (-16.8, 180), (89.99, 0)])
@pytest.mark.parametrize("degrees", [0, 1e-7, 0.05, 20])
def test_the_distance_to_a_line_is_that_to_its_nearest_point(lat, lon, degrees):
    rng = np.random.default_rng(0)
    start, end, *points = unit_vectors(*np.add([[lat], [lon]], rng.normal(0, degrees or 0.05, (2, 30))))
    end = end if degrees else start
    along = np.linspace(start, end, 4001)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    nearest = km_between(along[:, None], np.array(points)).min(axis=0)
    assert km_to_line(start, end, np.array(points)) == pytest.approx(nearest, abs=degrees / 20 + 1e-6)


def test_half_of_a_trips_end_and_a_weekday_that_does_not_exist_are_named():
    with pytest.raises(assign.InputError, match="row 1 has only one"):
        assign.Volunteers(id=[1, 2], lat=0, lon=0, trip_lat=[None, 1])
    for weekday in (7, 0.5):
        with pytest.raises(assign.InputError, match="local_weekday must be a whole number from 0 to 6"):
            assign.Tasks(id=[1], lat=0, lon=0, local_weekday=weekday)
