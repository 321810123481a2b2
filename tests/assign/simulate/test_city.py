import numpy as np
import pytest

import assign
from assign.simulate import City

CHECKINS = {
    "user": ["b", "a", "a", "b", "a"],
    "venue": ["park", "café", "park", "home", "café"],
    "lat": [1, 2, 1, 3, 2],
    "lon": 0,
    "time": [10, 20, 30, 40, 50],
}


def test_venues_know_their_visitors_and_entropy():
    city = City(**CHECKINS)
    assert city.visitors.tolist() == [2, 1, 1]
    assert city.entropy.tolist() == [1, 0, 0]
    assert city.max_entropy == pytest.approx(np.log(2))


@pytest.mark.parametrize(
    ("time", "lat"), [(10, [1, 2]), (39, [1, 1]), (40, [3, 1]), (50, [3, 2]), (51, [1, 2])]
)
def test_people_stand_at_their_last_check_in_and_time_loops(time, lat):
    city = City(**CHECKINS)
    assert city.lat[city.last_checkins(np.array([0, 1]), time)].tolist() == lat


def test_undated_check_ins_are_dealt_dates_among_the_others():
    city = City(**CHECKINS | {"time": [100, None, 200, np.nan, None]})
    assert (len(city), city.time[0], city.time[-1]) == (5, 100, 200)
    assert len(set(City(**CHECKINS | {"time": None}).time)) == 5


def test_a_city_around_given_places_holds_each_of_them():
    lat = np.linspace(50, 51, 300)
    assert sorted(City.around(lat, 30, users=2).venue_lat) == lat.tolist()


def test_a_city_without_places_is_refused():
    with pytest.raises(assign.InputError, match="at least one place"):
        City.around([], [])
