"""The map, the list and the totals."""

import random
import re
from datetime import timedelta

import pytest

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.problems.photos import attach_photos
from flagfix.work.repairs.moderation import hide_description, hide_photo
from tests.factories import configure, make_problem
from tests.town import SQUARE, north
from tests.web.helpers import ask_about, make_photo, scatter, words


def listed(client, **query):
    return [int(pk) for pk in re.findall(r'href="/problems/(\d+)/"', client.get("/", query).text)]


def markers(client, **query):
    return client.get("/problems/markers/", query).json()["markers"]


def test_filters_narrow_the_list_and_the_map_alike(client):
    [fixed] = scatter([north(1)], status="fixed", created_at=clock.now() - timedelta(days=40))
    [rejected] = scatter([north(2)], status="rejected")
    [hole] = scatter([north(3)], category=Category.objects.get(slug="pothole"), address="Mill Lane")
    [bags] = scatter([north(4)], description="Bags by the school gate")
    cases = [
        ({}, [bags, hole, fixed]),
        ({"status": "open"}, [bags, hole]),
        ({"status": "fixed"}, [fixed]),
        ({"status": "closed"}, [rejected]),
        ({"category": "pothole"}, [hole]),
        ({"days": "30"}, [bags, hole]),
        ({"q": "GATE bags"}, [bags]),
        ({"q": "pothole mill"}, [hole]),
        ({"q": "%"}, []),
        ({"q": f"#{rejected.pk}"}, [rejected]),
        ({"box": f"{north(2.5)[0]},-74,{north(3.5)[0]},-73"}, [hole]),
    ]
    for query, expected in cases:
        assert listed(client, **query) == [each.pk for each in expected], query
        assert sum(each["count"] for each in markers(client, **query)) == len(expected), query


@pytest.mark.parametrize("typed", ["яма", "ЯМА", "ЗНОВУ"])
def test_search_ignores_case_in_any_alphabet(client, typed):
    [problem] = scatter([SQUARE], description="Яма знову тут")
    assert listed(client, q=typed) == [problem.pk]


def test_an_unpublished_problem_shows_nowhere(client, campaign):
    configure(campaign, approve_problems=True)
    photo = make_photo()
    problem = make_problem(description="Unseen words", photos=[photo])

    for query in ({}, {"q": "unseen"}, {"q": f"#{problem.pk}"}, {"q": problem.pk}):
        assert listed(client, **query) == markers(client, **query) == []
    assert 'data-view=""' in client.get("/").text
    assert "Open now 0" in words(client.get("/totals/"))
    assert (
        "Unseen"
        not in client.get("/flag/nearby/", {"place": "{}, {}".format(*SQUARE), "category": "litter"}).text
    )
    for path in (problem.get_absolute_url(), photo.get_absolute_url(), f"/flag/sent/{problem.pk}/"):
        assert client.get(path).status_code == 404
    assert client.post(problem.get_absolute_url()).status_code == 404


def test_hidden_words_and_photos_are_neither_shown_nor_found(client, clerk):
    ask_about("litter", kind="text")
    photo = make_photo()
    problem = make_problem(description="rude1", address="rude2", answers={"size": "rude3"}, photos=[photo])
    paths = ["/", problem.get_absolute_url(), "/flag/nearby/?category=litter&place={},{}".format(*SQUARE)]
    assert all("rude1" in (page := client.get(path).text) and str(photo.key) in page for path in paths)

    hide_description(problem, True, clerk)
    photo.refresh_from_db()
    hide_photo(photo, True, clerk)

    assert not any("rude" in (page := client.get(path).text) or str(photo.key) in page for path in paths)
    assert listed(client, q="rude") == markers(client, q="rude") == []
    assert client.get(photo.thumbnail_url).status_code == 404


def test_markers_are_few_and_count_every_problem_once_at_any_zoom(client):
    dice = random.Random(1)
    scatter([(dice.gauss(40.7, 0.05), dice.gauss(-74, 0.05)) for _ in range(1200)])
    for zoom in (0, 8, 12, 19):
        found = markers(client, zoom=zoom, box="40.2,-74.5,41.2,-73.5")
        assert sum(each["count"] for each in found) == 1200
        assert len(found) < 100
    assert len(markers(client, zoom=12, box="40.2,-74.5,41.2,-73.5")) > len(markers(client, zoom=0))


def test_the_map_opens_on_the_campaigns_area_and_later_on_the_problems_less_strays(client, campaign):
    configure(
        campaign, area={"type": "Polygon", "coordinates": [[[-75, 40], [-73, 40], [-73, 41], [-75, 40]]]}
    )
    assert client.get("/").context["view"] == (40, -75, 41, -73)
    scatter([SQUARE] * 60 + [(0.1, 0.1)])
    assert client.get("/").context["view"] == (*SQUARE, *SQUARE)


def test_a_box_may_cross_the_antimeridian(client):
    scatter([(-16.8, 179.9), (-16.8, -179.9), (-16.8, 0)])
    assert sorted(each["lon"] for each in markers(client, zoom=10, box="-17,179,-16,-179")) == [-179.9, 179.9]


@pytest.mark.parametrize(
    "query",
    [
        {"box": "1,2,3"},
        {"box": "nan,0,1,1"},
        {"box": "0,0,1,inf"},
        {"days": "-1"},
        {"q": "x" * 201},
        {"q": "\0"},
    ],
)
def test_a_bad_filter_is_named_and_the_list_still_shows(client, query):
    [problem] = scatter([SQUARE])
    answer = client.get("/problems/markers/", query)
    assert (answer.status_code, answer.json()["errors"].keys()) == (400, query.keys())
    assert 'class="notice bad"' in client.get("/problems/list/", query).text
    assert listed(client, **query) == [problem.pk]


def test_pages_of_the_list_keep_the_filters_and_miss_nothing(client):
    problems = scatter([SQUARE] * 45, created_at=clock.now())
    pages = [listed(client, status="open", page=number) for number in (1, 2, 3)]
    assert [pk for page in pages for pk in page] == [each.pk for each in reversed(problems)]
    assert 'href="/?status=open&amp;page=2"' in client.get("/problems/list/?status=open").text
    assert listed(client, page="9" * 30) == pages[2]


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize(
    ("path", "queries"),
    [("/", 9), ("/problems/list/", 5), ("/problems/markers/?zoom=9&box=40,-75,52,-73", 3), ("/totals/", 6)],
)
def test_queries_do_not_grow_with_the_problems(client, django_assert_num_queries, count, path, queries):
    for problem in scatter([north(40 * step) for step in range(count)])[:3]:
        attach_photos(problem, [make_photo()])
    with django_assert_num_queries(queries):
        assert client.get(path).status_code == 200


def test_totals_count_what_is_open_and_fixed(client):
    now = clock.now()
    scatter([SQUARE] * 2, status="verified")
    scatter([SQUARE], status="rejected")
    for took, since in [(2, 1), (4, 1), (30, 1), (1, 60)]:
        closed = now - timedelta(days=since)
        scatter([SQUARE], status="fixed", closed_at=closed, created_at=closed - timedelta(days=took))
    page = words(client.get("/totals/"))
    assert "Open now 2 Fixed in 30 days 3 Fixed in all 4" in page
    assert "past 30 days: 4 days" in page
    assert "Litter 2 4 67%" in page


def test_a_new_site_does_not_blame_a_search(client):
    assert "Nothing has been flagged yet" in words(client.get("/"))
    assert "Nothing like that" in words(client.get("/?q=zeppelin"))
