import io
import json
import random
from datetime import timedelta
from pathlib import Path

import pytest
from django.core.management import CommandError, call_command

from flagfix import clock
from flagfix.core.dispatch.models import Task
from flagfix.core.problems.models import Problem
from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.models import Endpoint, MediaHost
from flagfix.transfer.georeport import Server
from flagfix.transfer.listing import Listing
from tests.factories import configure, make_problem
from tests.open311.city import picture

SAMPLES = Path(__file__).parents[3] / "shared/data/open311"
ORDERS = {
    "newest first": lambda requests: requests[::-1],
    "oldest first": lambda requests: requests,
    "no order": lambda requests: sorted(requests, key=lambda each: random.Random(each["lat"]).random()),
}


def import_problems(url, *options):
    out = io.StringIO()
    call_command("import_problems", url, "--json", *options, stdout=out, stderr=io.StringIO())
    return json.loads(out.getvalue())


def test_open_requests_are_pulled_once_for_volunteers_to_verify_and_never_sent_back(
    town, city, endpoint, serve
):
    photos = serve(lambda call: (200, picture()))
    MediaHost.objects.create(host=photos.host)
    helper = town.volunteer()
    city.add(description="By the school", media_url=f"{photos.url}/a.jpg")
    city.add(status="closed")
    city.add(lat="", long="")
    city.add(service_code="N1", service_name="Noise")
    city.add(requested_datetime=(clock.now() - timedelta(days=8)).isoformat())
    talk_to_cities()
    town.settle()
    problem = Problem.objects.get()
    assert (problem.category.slug, problem.photos.count()) == ("pothole", 1)
    assert "Pulled 1 new of 3" in Endpoint.objects.get().result
    assert "By the school" in helper.last.text

    helper.verify()
    calls = len(city.server.calls)
    talk_to_cities()
    assert len(city.server.calls) == calls
    town.later(minutes=16)
    talk_to_cities()
    assert (Problem.objects.get().status, city.posts) == ("referred", [])


@pytest.mark.parametrize("splits_ids", [True, False])
def test_a_request_that_the_city_closes_needs_no_volunteer(city, endpoint, later, splits_ids):
    city.splits_ids = splits_ids
    closed, _open, gone = city.add(), city.add(), city.add()
    talk_to_cities()
    closed["status"] = "Closed"
    city.requests.remove(gone)
    later(minutes=16)
    talk_to_cities()
    assert [each.problem.source_id for each in Task.objects.exclude(state="open")] == ["C-1"]
    assert not Endpoint.objects.get().failing


def test_history_from_the_same_server_is_taken_on_and_not_doubled(city, endpoint):
    city.add()
    assert import_problems(f"{city.url}requests.xml")["imported"] == 1
    assert not Task.objects.exists()
    talk_to_cities()
    assert (Problem.objects.count(), Task.objects.count()) == (1, 1)


def test_pulled_requests_wait_for_approval_where_flags_do(city, endpoint, campaign):
    configure(campaign, approve_problems=True)
    city.add()
    talk_to_cities()
    assert (Problem.objects.get().published, Problem.objects.get().attention) == (False, "approval")


def test_a_copy_of_our_own_problem_is_not_pulled_back(city, endpoint):
    ours = make_problem("pothole")
    city.add(lat=ours.lat, long=ours.lon, requested_datetime=ours.created_at.isoformat(timespec="seconds"))
    talk_to_cities()
    assert Problem.objects.count() == 1


def test_a_failing_city_is_shown_to_staff_without_its_key(city, endpoint, later):
    Endpoint.objects.update(url=f"{city.url}?api_key=secret&jurisdiction_id=town")
    city.is_down = True
    talk_to_cities()
    endpoint.refresh_from_db()
    assert (endpoint.failing, "503" in endpoint.result, "secret" in endpoint.result) == (True, True, False)
    assert city.server.calls[0].given["jurisdiction_id"] == "town"
    city.is_down = False
    later(minutes=16)
    talk_to_cities()
    assert not Endpoint.objects.get().failing


@pytest.mark.parametrize("has_pages", [True, False])
@pytest.mark.parametrize("order", ORDERS)
def test_a_whole_list_is_read_from_a_server_that_cuts_its_replies_short(city, has_pages, order):
    city.most, city.has_pages, city.order = 10, has_pages, ORDERS[order]
    for _ in range(73):
        city.add()
    assert len(Listing(Server(city.url)).read().records) == 73
    assert len(city.server.calls) <= (9 if has_pages else 35)
    assert Listing(Server(city.url), most=20).read().cut_short


@pytest.mark.parametrize("status", [429, 503])
def test_a_list_is_read_on_after_the_wait_that_a_server_asks_for(city, serve, status):
    city.most = 2
    for _ in range(5):
        city.add()
    busy = (status, b"", {"Retry-After": "0"})
    server = serve(lambda call: busy if len(server.calls) % 2 else city.answer(call))
    assert len(Listing(Server(f"{server.url}/v2/")).read().records) == 5


@pytest.mark.parametrize(("seconds", "calls"), [("0", 4), ("3600", 1)])
def test_a_server_that_stays_busy_is_left_alone(serve, campaign, seconds, calls):
    server = serve(lambda call: (429, b"", {"Retry-After": seconds}))
    with pytest.raises(CommandError, match="429"):
        import_problems(server.url)
    assert len(server.calls) == calls


def test_a_long_range_is_asked_for_ninety_days_at_a_time(city, campaign):
    for days in (400, 300, 100, 1):
        city.add(requested_datetime=(clock.now() - timedelta(days=days)).isoformat())
    url = f"{city.url}?start_date={(clock.now() - timedelta(days=365)).date()}"
    assert import_problems(url, "--dry-run")["imported"] == 3
    assert [import_problems(url)["imported"] for _ in range(2)] == [3, 0]
    assert len({call.given["start_date"] for call in city.server.calls}) == 5


@pytest.mark.parametrize("name", ["koeln_requests_2024.json", "toronto_requests.xml"])
def test_a_real_reply_imports_from_a_url_as_it_does_from_a_file(serve, campaign, name):
    if not (SAMPLES / name).exists():
        pytest.skip("needs the cities' saved replies")
    server = serve(lambda call: (200, (SAMPLES / name).read_bytes()))
    from_file = import_problems(str(SAMPLES / name), "--dry-run")
    from_url = import_problems(f"{server.url}/{name}")
    assert from_url["imported"] == from_file["imported"] > 0
    assert from_url["categories"] == from_file["categories"]


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        ((200, b"<!doctype html><html>Hello</html>"), "web page"),
        ((200, b'[{"service_request_id": 1,'), "JSON is broken"),
        ((403, {"errors": {"code": 403, "description": "Bad key"}}), "403. Bad key"),
        ((200, b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'), "entities"),
        (None, "broken"),
    ],
)
def test_a_server_that_is_no_use_gets_a_plain_message(serve, campaign, reply, said):
    with pytest.raises(CommandError, match=said):
        import_problems(serve(lambda call: reply).url)
