"""A problem's page, and "me too"."""

from datetime import UTC, datetime

import pytest
from django.test import Client

from flagfix.core.problems.models import Photo
from flagfix.core.problems.photos import attach_photos
from flagfix.web.story import ME_TOOS_AN_HOUR
from flagfix.work.repairs.moderation import merge_problem, reply_to_reporter
from flagfix.work.repairs.outcomes import resolve_problem
from tests.factories import configure, make_problem
from tests.town import SQUARE
from tests.web.helpers import make_photo, scatter, words


def test_the_story_runs_from_flag_to_fix_and_names_nobody(town, client, clerk):
    town.configure(reward_unit="points")
    helper = town.volunteer(name="Helper Seven")
    problem = town.citizen(name="Reporter Seven").flag(words="<b>Bags</b> 🗑", photo=True)
    reply_to_reporter(problem, "A private word", clerk)
    helper.verify()
    helper.fix()
    town.later(hours=25)

    response = client.get(problem.url)
    assert "&lt;b&gt;Bags&lt;/b&gt; 🗑" in response.text
    steps = [step.label for step in response.context["steps"]]
    assert (steps[0], steps[-1]) == ("Flagged", "Fixed")
    assert "Verified" in steps
    before, after = (response.text.index(f'alt="{stage}: photo 1"') for stage in ("Before", "After"))
    assert before < after
    assert not any(secret in response.text for secret in ("Seven", "clerk7", "private word"))


def test_an_imported_problem_tells_its_ending_in_the_campaigns_time(client, campaign):
    configure(campaign, time_zone="Europe/Kyiv")
    times = {
        "created_at": datetime(2020, 1, 1, tzinfo=UTC),
        "closed_at": datetime(2020, 1, 5, 23, tzinfo=UTC),
    }
    [problem] = scatter([SQUARE], status="fixed", **times)
    assert "Flagged 1 Jan 2020, 02:00 Fixed 6 Jan 2020, 01:00" in words(client.get(problem.url))


def test_a_duplicate_leads_to_the_problem_that_goes_on(client, clerk):
    first, second = make_problem(), make_problem()
    merge_problem(second, first, clerk)
    assert f'href="{first.get_absolute_url()}"' in client.get(second.url).text


def test_me_too_counts_each_browser_once(client):
    problem = make_problem()
    for browser in (client, client, Client()):
        browser.get(problem.url)
        page = browser.post(problem.url, follow=True)
    assert "2 people have said “me too”" in words(page)
    assert problem.events.filter(kind="followed").count() == 2


def test_me_too_is_limited_for_each_address():
    problem = make_problem()
    pages = [Client().post(problem.url) for _ in range(ME_TOOS_AN_HOUR + 1)]
    assert "too many for now" in words(pages[-1])
    assert problem.followers.count() == ME_TOOS_AN_HOUR


def test_me_too_on_a_problem_just_fixed_says_so(client):
    problem = resolve_problem(make_problem())
    assert "has just been closed" in words(client.post(problem.url))
    assert not problem.followers.exists()


@pytest.mark.parametrize("photos", [1, 6])
def test_the_story_takes_a_fixed_number_of_queries(client, django_assert_num_queries, photos):
    problem = make_problem()
    attach_photos(problem, [make_photo() for _ in range(photos)], Photo.Stage.AFTER)
    with django_assert_num_queries(7):
        client.get(problem.url)
