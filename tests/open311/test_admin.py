import re

import pytest
from django.contrib.auth.models import User

from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.keys import find_key
from flagfix.open311.models import Case, Endpoint, Key
from flagfix.work.repairs import outcomes
from tests.factories import make_problem

PAGES = "/admin/open311/"


@pytest.fixture
def coordinator(client, campaign):
    user = User.objects.create_user("coordinator", is_staff=True)
    client.force_login(user)
    return user


def test_an_administrator_makes_a_key_that_is_shown_once_and_revokes_it(admin_client, campaign):
    page = admin_client.post(PAGES + "key/add/", {"name": "An app", "posts_per_hour": 10})
    secret = re.search(r'id="secret"[^>]*>([^<]+)', page.text)[1]
    key = find_key(secret)
    admin_client.post(f"{PAGES}key/{key.pk}/change/", {"name": "The app", "posts_per_hour": 10})
    assert find_key(secret).name == "The app"
    assert secret not in str(Key.objects.values())
    admin_client.post(PAGES + "key/", {"action": "revoke", "_selected_action": [key.pk]})
    assert find_key(secret) is None


def test_an_endpoint_is_checked_as_it_is_entered_and_keeps_its_key_out_of_sight(admin_client, campaign, city):
    form = {"campaign": campaign.pk, "url": city.url, "minutes": 5, "pull_days": 7, "pulls": "on"}
    faults = {
        "not an http": {"url": "city"},
        "not a category": {"services": "holes=1"},
        "equals": {"services": "x"},
    }
    for said, change in faults.items():
        assert said in admin_client.post(PAGES + "endpoint/add/", form | change).text
    admin_client.post(PAGES + "endpoint/add/", form | {"api_key": "secret-of-the-city"})
    page = f"{PAGES}endpoint/{Endpoint.objects.get().pk}/change/"
    assert admin_client.post(page, form).status_code == 302
    assert Endpoint.objects.get().api_key == "secret-of-the-city"
    assert "secret-of-the-city" not in admin_client.get(page).text
    talk_to_cities()
    assert "Pulled 0 new" in admin_client.get(PAGES + "endpoint/").text


def test_a_coordinator_cannot_say_whom_flagfix_calls_or_trusts(client, coordinator, campaign, endpoint):
    page = f"{PAGES}endpoint/{endpoint.pk}/change/"
    assert client.get(page).status_code == 404
    campaign.coordinators.add(coordinator)
    assert "pothole=R12" in client.get(page).text
    assert "city-key" not in client.get(page).text
    closed = [page, *(f"{PAGES}{model}/add/" for model in ("endpoint", "key", "mediahost"))]
    assert [client.post(each).status_code for each in closed] == [403] * 4
    assert client.get(PAGES + "key/").status_code == 403


def test_a_coordinator_settles_referrals_that_have_no_receipt(
    client, coordinator, campaign, endpoint, city, later
):
    city.on_post = lambda store: None
    for _ in range(2):
        outcomes.refer_problem(make_problem("pothole"))
        talk_to_cities()
    found, lost = Case.objects.order_by("pk")
    assert client.get(f"{PAGES}case/{found.pk}/change/").status_code == 404
    campaign.coordinators.add(coordinator)
    assert "Sent, with no receipt" in client.get(f"{PAGES}case/{found.pk}/change/").text
    later(minutes=5)
    client.post(f"{PAGES}case/{found.pk}/change/", {"request_id": "C-9"})
    page = client.post(
        PAGES + "case/", {"action": "send_again", "_selected_action": [found.pk, lost.pk]}, follow=True
    )
    assert "The city has problem" in page.text
    assert list(Case.objects.order_by("pk").values_list("state", "request_id")) == [
        ("open", "C-9"),
        ("waiting", ""),
    ]


def test_a_refused_case_is_sent_again_from_its_own_page(admin_client, endpoint, city):
    city.on_post = lambda store: (400, [{"code": 400, "description": "email is required"}])
    outcomes.refer_problem(make_problem("pothole"))
    talk_to_cities()
    page = f"{PAGES}case/{Case.objects.get().pk}/change/"
    admin_client.post(page)
    assert Case.objects.get().state == "refused"
    button = re.search(r'name="(\w+send_this_again)"', admin_client.get(page).text)[1]
    assert "will be sent" in admin_client.post(page, {button: ""}, follow=True).text
    assert Case.objects.get().state == "waiting"
