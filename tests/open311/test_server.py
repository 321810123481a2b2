import json
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest
from defusedxml import ElementTree
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile

from flagfix import clock
from flagfix.campaigns.models import Campaign, Category, Question
from flagfix.core.problems.models import Photo, Problem
from flagfix.open311.keys import revoke_keys
from flagfix.open311.models import Key
from flagfix.work.repairs import outcomes
from tests.api.queries import TO_COUNT_A_REQUEST
from tests.factories import configure, make_problem
from tests.open311.city import picture
from tests.town import SQUARE

ROOT = "/open311/v2/"
LITTER = {"service_code": "litter", "lat": SQUARE[0], "long": SQUARE[1]}


@pytest.fixture(params=["json", "xml"])
def suffix(request):
    return request.param


@pytest.fixture
def get(client, campaign):
    return lambda path, **query: client.get(ROOT + path, query) if query else client.get(ROOT + path)


@pytest.fixture
def post(client, api_key):
    def post(path, form, **headers):
        body = urlencode({"api_key": api_key} | form, doseq=True)
        return client.post(ROOT + path, body, "application/x-www-form-urlencoded", headers=headers)

    return post


@pytest.fixture
def update(post):
    def update(problem, update_id, status, when=None, **more):
        form = {"service_request_id": problem.pk, "update_id": update_id, "status": status}
        form["updated_datetime"] = (when or clock.now()).isoformat()
        response = post("servicerequestupdates.json", form | more)
        problem.refresh_from_db()
        return response

    return update


def rows(response):
    if response["Content-Type"] == "application/json; charset=utf-8":
        return json.loads(response.content)
    assert response["Content-Type"] == "text/xml; charset=utf-8"
    assert response.content.startswith(b'<?xml version="1.0" encoding="utf-8"?>')
    return [{field.tag: field.text for field in row} for row in ElementTree.fromstring(response.content)]


def ids(response):
    return [int(each["service_request_id"]) for each in rows(response)]


def test_discovery_names_the_endpoint_and_moves_on_when_services_change(get, client, later, settings):
    first = get("discovery.json").json()
    assert first["endpoints"][0]["url"] == settings.SITE_URL + ROOT
    tree = ElementTree.fromstring(client.get("/open311/discovery.xml").content)
    assert [each.text for each in tree.iterfind("endpoints/endpoint/formats/format")] == [
        "text/xml",
        "application/json",
    ]
    later(hours=1)
    assert get("discovery.json").json() == first
    Category.objects.filter(slug="litter").update(name="Rubbish")
    assert get("discovery.json").json()["changeset"] > first["changeset"]


def test_extra_questions_are_a_definition_whose_answers_are_checked(get, post):
    litter = Category.objects.get(slug="litter")
    Question.objects.create(category=litter, text="Glass?", code="glass", kind="yes_no", required=True)
    assert [each["service_code"] for each in get("services.json").json() if each["metadata"]] == ["litter"]
    assert ElementTree.fromstring(get("services.xml").content).findtext("service/metadata") == "true"
    tree = ElementTree.fromstring(get("services/litter.xml").content)
    assert [each.text for each in tree.iterfind("attributes/attribute/values/value/key")] == ["yes", "no"]
    assert get("services/litter.json").json()["attributes"][0]["datatype"] == "singlevaluelist"
    assert "Glass?" in rows(post("requests.json", LITTER))[0]["description"]
    post("requests.json", LITTER | {"attribute[glass]": "yes", "attribute[unlisted]": "1"})
    assert Problem.objects.get().answers == {"glass": "yes"}


def test_a_posted_request_reads_back_the_same_in_both_formats_and_names_nobody(get, post, suffix):
    words = "<b>&amp; ]]> שלום 🗑\r\nline\x00\x0b\uffff two"
    contact = {"email": "a@example.org", "first_name": "Neighbour", "last_name": "", "deviceid": "7"}
    place = {"lat": 51.4779, "long": 0.00001, "address_string": "The park"}
    (number,) = ids(post(f"requests.{suffix}", LITTER | contact | place | {"description": words}))
    (request,) = rows(get(f"requests/{number}.{suffix}"))
    assert request["description"] == "<b>&amp; ]]> שלום 🗑\nline\n two"
    assert (request["status"], request["address"], request["media_url"]) == ("open", "The park", None)
    assert request["long"] == {"xml": "0.00001", "json": 0.00001}[suffix]
    assert datetime.fromisoformat(request["requested_datetime"]).tzinfo == UTC
    assert not {"a@example.org", "Neighbour"} & set(request.values())
    assert rows(get(f"requests.{suffix}")) == [request]
    assert ids(get(f"tokens/{number}.{suffix}")) == [number]
    assert Problem.objects.get().tasks.count() == 1


def test_a_photo_may_come_as_a_file(client, get, api_key):
    client.post(
        ROOT + "requests.xml", LITTER | {"api_key": api_key, "photo1": SimpleUploadedFile("a.jpg", picture())}
    )
    assert client.get(get("requests.json").json()[0]["media_url"]).getvalue().startswith(b"\xff\xd8")


@pytest.mark.parametrize(
    ("change", "status", "named"),
    [
        ({"api_key": ""}, 403, "api_key"),
        ({"api_key": "wrong"}, 403, "api_key"),
        ({"service_code": "0"}, 404, "litter"),
        ({"service_code": ""}, 400, "service_code"),
        ({"lat": "nan"}, 400, "lat"),
        ({"long": ""}, 400, "long"),
        ({"lat": "", "long": "", "address_string": "1 High Street"}, 400, "cannot look an address up"),
        ({"lat": "100", "long": "100"}, 400, "Latitude runs"),
        ({"description": "x" * 10_001}, 400, "10000"),
        ({"description": "x" * 3_000_000}, 400, "too large"),
    ],
)
def test_a_bad_request_is_refused_in_the_format_asked_for(post, suffix, change, status, named):
    response = post(f"requests.{suffix}", LITTER | change)
    (error,) = rows(response)
    assert (response.status_code, int(error["code"])) == (status, status)
    assert named in error["description"]
    assert not Problem.objects.exists()


def test_a_bad_query_is_refused_in_the_format_asked_for(get, suffix):
    missing = [
        "requests/7.{}",
        f"requests/{10**30}.{{}}",
        "requests/%00.{}",
        "services/%00x.{}",
        "tokens/².{}",
    ]
    missing += ["nothing.{}", "requests.{}?service_code=nonesuch"]
    bad = [
        "start_date=soon",
        "end_date=9999-12-31",
        "status=lost",
        "page=0",
        f"page={10**17}",
        "page_size=-1",
    ]
    expected = dict.fromkeys(missing, 404) | {"requests.{}?" + query: 400 for query in bad}
    assert {path: int(rows(get(path.format(suffix)))[0]["code"]) for path in expected} == expected


def test_a_key_is_limited_and_can_be_revoked(post):
    Key.objects.update(posts_per_hour=1)
    assert [post("requests.json", LITTER).status_code for _ in range(2)] == [201, 429]
    revoke_keys(Key.objects.all())
    assert post("requests.json", LITTER).status_code == 403


def test_an_address_has_one_allowance_here_and_in_the_rest_api(client, get, settings, suffix, later):
    settings.API_REQUESTS_PER_MINUTE = 2
    assert client.get("/api/v1/problems/").status_code == get(f"services.{suffix}").status_code == 200
    refused = get(f"requests.{suffix}")
    assert (refused.status_code, int(rows(refused)[0]["code"])) == (429, 429)
    assert client.get(f"{ROOT}requests.{suffix}", REMOTE_ADDR="192.0.2.9").status_code == 200
    later(seconds=int(refused["Retry-After"]))
    assert get(f"requests.{suffix}").status_code == 200


def test_a_request_repeated_with_its_idempotency_key_is_one_problem(post):
    numbers = [ids(post("requests.json", LITTER, **{"Idempotency-Key": key})) for key in "aab"]
    assert numbers[0] == numbers[1] != numbers[2]


def test_the_list_is_filtered_and_paged(get, django_assert_num_queries):
    old, pothole, fixed = (
        make_problem().pk,
        make_problem("pothole").pk,
        outcomes.resolve_problem(make_problem()).pk,
    )
    Problem.objects.filter(pk=old).update(created_at=datetime(2024, 3, 1, 9, 0, 0, 500, UTC))
    get("services.json")
    with django_assert_num_queries(4 + TO_COUNT_A_REQUEST):
        assert ids(get("requests.json", jurisdiction_id="any", status="")) == [fixed, pothole]
    assert ids(get("requests.json", status="CLOSED")) == [fixed]
    assert ids(get("requests.json", service_code="pothole,graffiti")) == [pothole]
    assert ids(get("requests.json", service_request_id=f"{old},x", status="closed")) == [old]
    assert ids(get("requests.json?start_date=2024-03-01T11:00:00+02:00&end_date=2024-03-01T09:00:00Z")) == [
        old
    ]
    assert ids(get("requests.json", updated_after=(clock.now() - timedelta(hours=1)).isoformat()))[-1] == old
    assert [ids(get("requests.json", page_size=1, page=page)) for page in (1, 2, 3)] == [
        [fixed],
        [pothole],
        [],
    ]


def test_nothing_unpublished_or_hidden_is_served(get, campaign):
    staff = User.objects.create_user("coordinator")
    hidden = make_problem(description="secret", photos=[Photo.objects.create(width=1, height=1)])
    Problem.objects.update(description_hidden=True)
    Photo.objects.update(hidden=True, stage="after")
    outcomes.resolve_problem(hidden, staff, "secret")
    configure(campaign, approve_problems=True)
    held = outcomes.reject_problem(make_problem(description="secret"), staff)
    for path in (
        "requests.xml",
        "servicerequestupdates.xml",
        f"requests.xml?service_request_id={held.pk},{hidden.pk}",
    ):
        response = get(path)
        assert ids(response) == [hidden.pk]
        assert not [word for word in ("secret", ".jpg", "coordinator") if word in response.text]
    assert get(f"requests/{held.pk}.xml").status_code == get(f"tokens/{held.pk}.xml").status_code == 404


def test_the_list_of_updates_tells_a_rejection_from_a_fix_by_agreement(get, api_key, later):
    outcomes.reject_problem(outcomes.verify_problem(make_problem()))
    assert [each["status"] for each in rows(get("servicerequestupdates.xml", api_key=api_key))] == [
        "closed",
        "open",
    ]
    Key.objects.update(extended_statuses=True)
    assert rows(get("servicerequestupdates.xml", api_key=api_key))[0]["status"] == "no_further_action"
    later(hours=3)
    assert (
        rows(get("servicerequestupdates.xml", start_date=(clock.now() - timedelta(hours=2)).isoformat()))
        == []
    )


def test_the_citys_updates_reach_the_reporter_once_and_a_late_one_changes_nothing(town, update):
    reporter = town.citizen()
    problem = outcomes.refer_problem(reporter.flag("Pothole"))
    update(problem, "1", "ACTION_SCHEDULED", description="On <Tuesday>")
    first, again = (update(problem, "2", "FIXED", description="Filled") for _ in range(2))
    assert (first.status_code, first.json()) == (201, again.json())
    update(problem, "0", "OPEN", clock.now() - timedelta(hours=1), description="Old news")
    town.settle()
    assert problem.status == "fixed"
    assert "On <Tuesday>" in reporter.messages[-2].text
    assert "has been fixed" in reporter.last.text
    assert "Filled" in reporter.last.text
    update(problem, "3", "reopen")
    assert problem.is_open


def test_updates_that_are_all_delayed_still_apply_in_their_order(update):
    problem, yesterday = make_problem(), clock.now() - timedelta(days=1)
    update(problem, "1", "CLOSED", yesterday)
    update(problem, "2", "REOPEN", yesterday + timedelta(hours=1))
    assert problem.status == "reopened"


def test_only_a_key_that_speaks_for_the_city_updates_and_only_in_its_campaign(update):
    problem = make_problem()
    assert update(problem, "1", "EATEN").status_code == 400
    Key.objects.update(campaign=Campaign.objects.create(slug="other", name="Other"))
    assert update(problem, "1", "CLOSED").status_code == 404
    Key.objects.update(campaign=None, speaks_for_city=False)
    assert update(problem, "1", "CLOSED").status_code == 403
    assert problem.status == "flagged"
