import pytest

from flagfix.geo.cells import coarsen
from tests.factories import make_problem, make_volunteer

TRIP = {"from_lat": 40.7359, "from_lon": -73.9911, "to_lat": 40.7794, "to_lon": -73.9632}
TRIP |= {"days": [4, 0, 4], "leaves_at": 8}


def test_free_hours_are_set_one_by_one(api_for):
    api = api_for(make_volunteer(quiet_from=22, quiet_until=7))
    me = api.patch("me/", {"free_hours": [130, 18, 23]}).json()
    assert (me["free_hours"], "Mon (23:00–24:00)" in me["warning"]) == ([18, 23, 130], True)
    for wrong in ([168], [-1], "1" * 168, None, [0] * 169):
        assert list(api.patch("me/", {"free_hours": wrong}).json()["fields"]) == ["free_hours"]
    assert api.patch("me/", {"radius_km": 3}).json()["free_hours"] == [18, 23, 130]
    assert api.patch("me/", {"free_hours": []}).json()["free_hours"] == []


def test_a_trip_comes_back_coarse_and_only_to_its_owner(api_for):
    api = api_for(make_volunteer())
    trip = api.put("me/trip/", TRIP).json()
    assert (trip["to_lat"], trip["to_lon"]) == coarsen(40.7794, -73.9632)
    assert (trip["days"], trip["returns_at"], api.get("me/trip/").json()) == ([0, 4], None, trip)
    assert api_for(make_volunteer()).get("me/trip/").status_code == 404
    assert (api.delete("me/trip/").status_code, api.get("me/trip/").status_code) == (204, 404)


@pytest.mark.parametrize(
    ("wrong", "code"),
    [({"to_lat": 45}, "bad_trip"), ({"returns_at": 8}, "bad_trip"), ({"days": []}, "invalid")],
)
def test_a_wrong_trip_is_refused(api_for, wrong, code):
    answer = api_for(make_volunteer()).put("me/trip/", TRIP | wrong)
    assert (answer.status_code, answer.json()["code"]) == (400, code)


def test_free_now_gives_the_same_offer_until_it_is_answered(api_for):
    api = api_for(make_volunteer(paused=True))
    problem = make_problem()
    offer = api.post("me/free/").json()
    assert (offer["task"]["problem"]["id"], offer["state"], offer["on_trip"]) == (
        problem.pk,
        "offered",
        False,
    )
    assert api.post("me/free/").json() == offer
    api.post(f"me/offers/{offer['id']}/decline/")
    answer = api.post("me/free/")
    assert (answer.status_code, answer.json()["code"]) == (404, "nothing_near")
