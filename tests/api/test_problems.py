import base64
import io
import json
from datetime import UTC, datetime

import pytest
from PIL import Image

from flagfix.api import parsers
from flagfix.campaigns.models import Campaign, Category, Question
from flagfix.core.dispatch.models import Task
from flagfix.core.problems.models import Photo, Problem
from flagfix.lib.limits.models import Counter
from flagfix.work.repairs import moderation, outcomes
from tests.api.queries import TO_COUNT_A_REQUEST
from tests.factories import make_person, make_problem, make_volunteer
from tests.town import SQUARE, north

LITTER = {"category": "litter", "lat": SQUARE[0], "lon": SQUARE[1]}
MANHATTAN = {
    "type": "Polygon",
    "coordinates": [[[-74.1, 40.6], [-73.9, 40.6], [-73.9, 40.9], [-74.1, 40.9], [-74.1, 40.6]]],
}


def test_a_flag_needs_no_account_and_goes_to_volunteers(api):
    response = api.post("problems/", LITTER | {"description": "Сміття 🗑\r\n<b>here</b>\x07"})
    assert response.status_code == 201
    problem = response.json()
    assert problem.items() >= (LITTER | {"status": "flagged", "photos": []}).items()
    assert problem["description"] == "Сміття 🗑\n<b>here</b>"
    assert api.get("problems/").json() == {"next": None, "results": [problem]}
    assert [each["kind"] for each in api.get(response["Location"]).json()["history"]] == ["flagged"]
    assert Task.objects.get().problem_id == problem["id"]


@pytest.mark.parametrize("way", ["multipart", "base64", "data URL"])
def test_a_photo_is_ready_at_once_at_an_absolute_url(api, picture, settings, way):
    encoded = base64.b64encode(picture().read()).decode()
    photo = {"multipart": picture(), "base64": encoded, "data URL": f"data:image/png;base64,{encoded}"}[way]
    response = api.post(
        "problems/", LITTER | {"photo": photo}, format="multipart" if way == "multipart" else "json"
    )
    (url,) = response.json()["photos"]
    assert url.startswith(settings.SITE_URL + "/")
    image = Image.open(io.BytesIO(api.get(url).getvalue()))
    assert (image.format, image.size) == ("JPEG", (60, 40))


def test_a_misnamed_file_and_json_sent_as_a_form_are_refused_with_the_remedy(api, picture):
    misnamed = api.post("problems/", LITTER | {"image": picture()}, format="multipart")
    assert misnamed.json()["fields"] == {"image": ["Send each photo as `photo`."]}
    as_form = api.post("problems/", json.dumps(LITTER), content_type="application/x-www-form-urlencoded")
    assert "Content-Type: application/json" in as_form.json()["message"]


def test_a_photo_as_heavy_as_a_phones_fits_in_json(api, picture):
    encoded = base64.b64encode(picture().read() + bytes(4_000_000)).decode()
    assert len(api.post("problems/", LITTER | {"photo": encoded}).json()["photos"]) == 1


def test_a_form_with_an_empty_file_input_has_no_photo(api):
    assert api.post("problems/", LITTER | {"photo": ""}, format="multipart").json()["photos"] == []


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"lat": float("nan")}, "lat"),
        ({"lat": "NaN"}, "lat"),
        ({"lon": "-inf"}, "lon"),
        ({"lat": 10**400}, "lat"),
        ({"lat": True}, "lat"),
        ({"lat": None}, "lat"),
        ({"lat": [1]}, "lat"),
        ({"lat": 91, "lon": 91}, "Latitude runs"),
        ({"category": "nonesuch"}, "Choose from: litter"),
        ({"category": "lit\0ter"}, "category"),
        ({"description": "a\0b"}, "description"),
        ({"description": "\ud83d"}, "description"),
        ({"description": "x" * 10_001}, "10000"),
        ({"answers": {"\ud800": []}}, "answers"),
        ({"photo": "aGVsbG8="}, "not a photo"),
        ({"photo": "http://example.org/a.jpg"}, "multipart"),
        ({"photo": ["aGk="] * 11}, "10"),
        ({"photos": ["aGk="]}, "as `photo`"),
    ],
)
def test_bad_input_gets_a_400_that_names_the_cause(api, change, named):
    response = api.post("problems/", json.dumps(LITTER | change), content_type="application/json")
    assert response.status_code == 400
    assert response.json().keys() == {"code", "message", "fields"}
    assert named in response.json()["message"]
    assert not Problem.objects.exists()
    assert not Photo.objects.exists()


@pytest.mark.parametrize(
    "body", [b"{", b"[]", b"null", b"7", b"\xff\xfe\xfd", b"[" * 100_000], ids=lambda body: body[:4]
)
def test_a_body_that_is_no_json_object_gets_a_400(api, body):
    response = api.post("problems/", body, content_type="application/json")
    assert response.status_code == 400
    assert response.json().keys() == {"code", "message", "fields"}


def test_every_other_failure_has_the_same_shape(api, monkeypatch):
    monkeypatch.setattr(parsers, "LARGEST_JSON", 10)
    failures = {
        404: [api.get("nothing/"), api.get("nothing"), api.get(f"problems/{10**30}/")],
        405: [api.delete("problems/")],
        406: [api.get("problems/", HTTP_ACCEPT="image/png")],
        413: [api.post("problems/", LITTER), api.get("problems/?" + "a=1&" * 2000)],
        415: [api.post("problems/", "x", content_type="text/plain")],
        401: [api.get("me/")],
    }
    for status, responses in failures.items():
        for response in responses:
            assert (response.status_code, *response.json()) == (status, "code", "message", "fields")


def test_a_post_that_lacks_its_last_slash_is_sent_on_as_a_post(api):
    response = api.post("problems", LITTER)
    assert (response.status_code, response["Location"]) == (308, "/api/v1/problems/")


def test_a_browser_on_another_site_may_send_a_token_and_read_a_refusal(api):
    asked = api.options("me/", HTTP_ORIGIN="https://app.example.org")
    assert (asked.status_code, asked["Access-Control-Allow-Origin"]) == (204, "*")
    assert "PATCH" in asked["Access-Control-Allow-Methods"]
    assert "Authorization, Content-Type" in asked["Access-Control-Allow-Headers"]
    assert {api.get(path)["Access-Control-Allow-Origin"] for path in ("me/", "me", "nothing/")} == {"*"}


def test_a_place_outside_every_campaign_is_refused_with_the_reason(api, campaign):
    campaign.area = MANHATTAN
    campaign.save()
    outside = api.post("problems/", LITTER | {"lat": 10})
    assert (outside.status_code, outside.json()["code"]) == (400, "outside")
    assert "outside the area" in outside.json()["message"]
    assert api.post("problems/", LITTER | {"lat": SQUARE[1], "lon": SQUARE[0]}).json()["code"] == "swapped"
    assert api.get("categories/", {"lat": 10, "lon": 10}).json()["results"] == []


def test_extra_questions_are_listed_and_enforced(api):
    litter = Category.objects.get(slug="litter")
    Question.objects.create(category=litter, text="How many bags?", code="bags", kind="number", required=True)
    assert api.get("categories/").json()["results"][0]["questions"][0]["code"] == "bags"
    assert "How many bags?" in api.post("problems/", LITTER).json()["message"]
    assert api.post("problems/", LITTER | {"answers": {"bags": 3}}).json()["answers"] == {"bags": "3"}
    assert api.post("problems/", LITTER | {"answers.bags": 4}, format="multipart").json()["answers"] == {
        "bags": "4"
    }


def test_an_idempotency_key_makes_one_problem(api, picture):
    def send(**change):
        body = LITTER | {"photo": picture()} | change
        return api.post("problems/", body, format="multipart", HTTP_IDEMPOTENCY_KEY="3f1c")

    assert send(category="nonesuch").status_code == 400
    first, again = send(), send()
    assert (again.status_code, again.json()) == (201, first.json())
    other = send(description="Something else")
    assert (other.status_code, other.json()["code"]) == (409, "key_reused")
    assert (Problem.objects.count(), Photo.objects.count()) == (1, 1)


def test_flags_are_limited_for_each_address_and_mistakes_do_not_count(api, settings):
    settings.FLAGS_PER_HOUR = 1
    assert api.post("problems/", LITTER | {"lat": 95, "lon": 95}).status_code == 400
    responses = [api.post("problems/", LITTER, HTTP_X_FORWARDED_FOR=f"192.0.2.{n}") for n in range(4)]
    assert [each.status_code for each in responses] == [201, 201, 201, 429]
    assert 0 < int(responses[-1]["Retry-After"]) <= 3600
    assert api.post("problems/", LITTER, REMOTE_ADDR="192.0.2.9").status_code == 201


def test_requests_are_counted_in_the_database_by_the_address_that_our_proxy_saw(api, api_for, settings):
    settings.API_REQUESTS_PER_MINUTE, settings.PROXIES = 2, 1

    def read(forwarded, client=api):
        return client.get("problems/", HTTP_X_FORWARDED_FOR=forwarded)

    responses = [read(f"198.51.100.{forged}, 192.0.2.1") for forged in range(3)]
    assert [each.status_code for each in responses] == [200, 200, 429]
    assert (responses[-1].json()["code"], Counter.objects.get().count) == ("too_many", 2)
    assert 0 < int(responses[-1]["Retry-After"]) <= 60
    assert read("192.0.2.2").status_code == read("192.0.2.1", api_for(make_volunteer())).status_code == 200


def test_an_unpublished_problem_never_shows(api, campaign, picture):
    campaign.approve_problems = True
    campaign.save()
    response = api.post("problems/", LITTER | {"photo": picture()}, format="multipart")
    assert (response.status_code, response.json()["published"], response.json()["photos"]) == (201, False, [])
    assert api.ids("problems/") == []
    assert api.get(response["Location"]).status_code == 404


def test_nothing_hidden_shows_and_nobody_is_named(api, coordinator, picture):
    api.post("problems/", LITTER | {"photo": picture(), "description": "secret"}, format="multipart")
    problem = Problem.objects.get()
    Problem.objects.update(answers={"who": "secret"}, reporter=make_person(987654321, name="secret"))
    moderation.hide_description(problem, True, coordinator)
    moderation.hide_photo(Photo.objects.get(), True, coordinator)
    outcomes.reject_problem(problem, coordinator, "secret")
    for path in ("problems/", "problems/?format=geojson", f"problems/{problem.pk}/"):
        text = api.get(path).text
        assert "rejected" in text
        assert not [word for word in ("secret", "987654321", "coordinator", ".jpg") if word in text]
    assert api.ids("problems/", q="secret") == []


@pytest.mark.parametrize("query", [{}, {"near": "{},{}".format(*SQUARE), "order": "nearest"}])
def test_pages_give_each_problem_once_through_ties_and_new_arrivals(api, query):
    problems = [make_problem(at=north(0.1 * (number // 3))).pk for number in range(7)]
    Problem.objects.update(created_at=datetime(2024, 1, 1, tzinfo=UTC))
    page, seen = api.get("problems/", query | {"limit": 2}).json(), []
    make_problem(at=north(5))
    while page:
        seen += [each["id"] for each in page["results"]]
        page = page["next"] and api.get(page["next"]).json()
    assert seen == (problems if query else problems[::-1])


def test_filters_choose_by_area_distance_date_and_kind(api, coordinator):
    old, far = make_problem(description="Old sofa").pk, make_problem("pothole", north(3)).pk
    east, west = make_problem(at=(-17, 179.9)), make_problem(at=(-17, -179.9)).pk
    outcomes.reject_problem(east, coordinator)
    Problem.objects.filter(pk=old).update(created_at=datetime(2024, 3, 1, 9, tzinfo=UTC))
    near = "{},{}".format(*SQUARE)
    assert api.ids("problems/", near=near) == [old]
    distances = [each["km"] for each in api.get("problems/", {"near": near, "km": 4}).json()["results"]]
    assert distances == pytest.approx([3, 0], abs=0.01)
    assert api.ids("problems/", bbox="179,-18,-179,-16") == [west, east.pk]
    assert api.ids("problems/", status="closed") == [east.pk]
    assert api.ids("problems/", category="pothole,danger") == [far]
    assert api.ids("problems/", category=["pothole", "danger"], status="") == [far]
    assert api.ids("problems/", campaign=Campaign.objects.create(slug="other", name="Other").slug) == []
    assert api.ids("problems/", q="SOFA") == [old]
    assert api.ids("problems/", created_before="2024-03-02") == [old]
    assert api.ids("problems/?created_after=2024-03-01T11:00:00+02:00&created_before=2024-03-02") == [old]


@pytest.mark.parametrize(
    "query",
    [
        *("bbox=1,2,3", "bbox=nan,0,1,1", "bbox=0,5,1,1", "near=nan,nan", "km=nan&near=1,1", "status=lost"),
        *("created_after=soon", "created_after=0001-01-01T00:00%2B10:00", "cursor=abc", "limit=0", "q=%00"),
        *("category=potholes", "campaign=nonesuch", "format=csv", "page=2", "offset=100", "order=oldest"),
    ],
)
def test_a_bad_filter_is_named(api, query):
    response = api.get(f"problems/?{query}")
    assert (response.status_code, *response.json()["fields"]) == (400, query.partition("=")[0])


def test_geojson_puts_longitude_first(api):
    problem = make_problem()
    for response in (
        api.get("problems/?format=geojson"),
        api.get("problems/", HTTP_ACCEPT="application/geo+json"),
    ):
        assert response["Content-Type"] == "application/geo+json"
        assert response.json()["type"] == "FeatureCollection"
        (feature,) = response.json()["features"]
        assert feature["geometry"] == {"type": "Point", "coordinates": [SQUARE[1], SQUARE[0]]}
        assert (feature["type"], feature["properties"]["id"]) == ("Feature", problem.pk)


def test_a_page_takes_two_queries(api, django_assert_num_queries):
    for category in ("litter", "pothole", "graffiti"):
        make_problem(category)
    api.get("problems/")
    with django_assert_num_queries(2 + TO_COUNT_A_REQUEST):
        assert len(api.ids("problems/")) == 3
