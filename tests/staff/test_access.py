"""A coordinator sees and changes only their own campaigns."""

import json

import pytest
from django.apps import apps
from django.contrib import admin
from django.contrib.auth.models import User
from django.core import serializers
from django.test import Client

from bots.telegram.models import BotIdentity
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.people.models import Person, Volunteer
from flagfix.core.problems.models import Problem
from flagfix.core.rewards import ledger
from flagfix.core.rewards.models import Entry
from flagfix.staff.models import Comparison
from tests.staff.office import (
    CAMPAIGNS,
    LEDGER,
    OWED,
    PEOPLE,
    PROBLEMS,
    VOLUNTEERS,
    act,
    box,
    campaign_form,
    fresh,
    text,
    told,
)

OPERATED = {PROBLEMS: Problem, VOLUNTEERS: Volunteer, PEOPLE: Person}


def everything():
    labels = ("campaigns", "people", "problems", "dispatch", "rewards", "staff", "outbox")
    models = [model for label in labels for model in apps.get_app_config(label).get_models()]
    return serializers.serialize("json", [row for model in models for row in model.objects.order_by("pk")])


def sidebar(client):
    groups = client.get("/admin/password_change/").context["sidebar_navigation"]
    return {item["link"] for group in groups for item in group["items"]}


def listing(model):
    return f"/admin/{model._meta.app_label}/{model._meta.model_name}/"


@pytest.fixture
def their_rows(ours, theirs):
    ours.work()
    volunteer, problem = theirs.work()
    theirs.problem("danger")
    return {PROBLEMS: problem, VOLUNTEERS: volunteer, PEOPLE: problem.reporter}


def test_no_page_in_the_sidebar_names_another_campaign(ours, theirs, their_rows, administrator):
    for page in sidebar(ours.client):
        response = ours.client.get(page)
        assert response.status_code == 200, page
        assert "Zanzibar" not in text(response), page
    for page in ("/admin/", CAMPAIGNS, PROBLEMS, VOLUNTEERS, PEOPLE, LEDGER, OWED):
        assert "Ours" in text(ours.client.get(page)), page
        assert "Zanzibar" in text(administrator.get(page)), page


def test_no_form_for_adding_offers_another_campaign(ours, their_rows):
    statuses = {}
    for model in admin.site._registry:
        response = ours.client.get(f"{listing(model)}add/")
        statuses[model] = response.status_code
        assert "Zanzibar" not in text(response), model
    assert statuses[Campaign] == 200
    assert {statuses[model] for model in (User, Category, Problem, Volunteer, Person, Entry)} == {403}


def test_the_sidebar_leaves_out_only_the_pages_that_are_refused(ours, administrator):
    pages = set(map(listing, admin.site._registry)) | {"/admin/", "/admin/channels/", OWED}
    assert sidebar(administrator) == pages
    left_out = pages - sidebar(ours.client)
    assert "/admin/auth/user/" in left_out
    assert {ours.client.get(page).status_code for page in left_out} == {403}


def test_filters_and_searches_reach_nothing_of_theirs(ours, theirs, their_rows):
    for page in (PROBLEMS, VOLUNTEERS, LEDGER):
        assert not ours.client.get(page, {"campaign": theirs.campaign.pk}).context["cl"].result_count
    for page in (PROBLEMS, VOLUNTEERS, PEOPLE, LEDGER, CAMPAIGNS):
        assert not ours.client.get(page, {"q": "Zanzibar"}).context["cl"].result_count
    assert not ours.client.get(PROBLEMS, {"q": f"#{their_rows[PROBLEMS].pk}"}).context["cl"].result_count
    for page in ("/admin/", OWED):
        assert "Zanzibar" not in text(ours.client.get(page, {"campaign": theirs.campaign.pk}))


@pytest.mark.parametrize("field", ["campaign", "volunteer"])
def test_a_look_up_finds_only_their_own(ours, their_rows, field):
    asked = {"app_label": "rewards", "model_name": "entry", "field_name": field, "term": ""}
    [found] = ours.client.get("/admin/autocomplete/", asked).json()["results"]
    assert "Ours" in found["text"]


def test_no_address_opens_or_changes_what_is_theirs(ours, theirs, their_rows):
    BotIdentity.objects.create(username="test_bot")
    Comparison.objects.create(campaign=theirs.campaign, policies=["adaptive"], volunteers=5, plot=b"png")
    problem = their_rows[PROBLEMS]
    pages = ("change", "history", "delete", "invite", "poster", "compare", "progress", "plot", "use")
    addresses = [f"{CAMPAIGNS}{theirs.campaign.pk}/{page}/" for page in pages]
    addresses += [f"{LEDGER}{theirs.campaign.entries.first().pk}/{page}/" for page in pages[:3]]
    addresses += [f"/admin/auth/user/{theirs.user.pk}/{page}/" for page in (*pages[:3], "password")]
    for page, row in their_rows.items():
        operations = [f"do/{each.name}" for each in admin.site._registry[OPERATED[page]].operations]
        addresses += [f"{page}{row.pk}/{ending}/" for ending in (*pages[:3], *operations)]
    before = everything()

    for address in addresses:
        for response in (
            ours.client.get(address),
            ours.client.post(address, campaign_form(post="yes", sure="yes")),
        ):
            assert response.status_code in (403, 404), address
            assert "Zanzibar" not in text(response), address
    own = ours.campaign.problems.get()
    for owner in (problem, own):
        address = f"{PROBLEMS}{owner.pk}/photo/{problem.photos.get().pk}/"
        assert ours.client.post(address, {"hide": ""}).status_code == 404

    assert everything() == before


def test_no_bulk_action_changes_or_exports_what_is_theirs(ours, theirs, their_rows):
    rows = their_rows | {LEDGER: theirs.campaign.entries.first()}
    filled = {"words": "Hello", "category": Category.objects.last().pk, "campaign": ours.campaign.pk}
    before = everything()
    for page, row in rows.items():
        actions = [name for name, _ in ours.client.get(page).context["action_form"].fields["action"].choices]
        assert len(actions) > 2
        for action in actions[1:]:
            if "xlsx" not in action:
                assert "Zanzibar" not in text(act(ours.client, page, action, [row], **filled)), action
    assert everything() == before


def test_selecting_all_reaches_only_their_own(ours, theirs, their_rows):
    own = ours.campaign.problems.get()
    for page in (PROBLEMS, LEDGER):
        exported = text(act(ours.client, page, "export_csv", [own], select_across=1))
        assert "Ours" in exported
        assert "Zanzibar" not in exported
    act(ours.client, PROBLEMS, "reject", [own], select_across=1)
    assert list(Problem.objects.filter(status="rejected")) == [own]


def test_paying_and_exporting_what_is_owed_reach_only_their_own(ours, theirs, their_rows):
    their_line = ledger.owed().get(campaign=theirs.campaign).pk
    everything_owed = {"up_to": 10**6, "debt": their_line}
    assert "Zanzibar" not in text(ours.client.post(OWED, everything_owed | {"export": "csv"}))
    ours.client.post(OWED, everything_owed | {"pay": "ticked", "campaign": theirs.campaign.pk})
    ours.client.post(OWED, everything_owed | {"pay": "all"})
    assert [entry.pk for entry in ledger.owed()] == [their_line]


def test_nothing_is_merged_or_moved_into_their_campaign(ours, theirs, their_rows):
    problem, volunteer = ours.campaign.problems.get(), ours.campaign.volunteers.get()
    before = everything()
    for field in ("number", "near"):
        assert ours.do(PROBLEMS, problem, "merge", **{field: their_rows[PROBLEMS].pk}).context["form"].errors
    moving = ours.do(VOLUNTEERS, volunteer, "move", campaign=theirs.campaign.pk)
    assert moving.context["form"].errors
    assert "Zanzibar" not in text(moving)
    assert everything() == before


def test_another_campaigns_volunteer_can_be_asked_but_is_not_named_or_opened(ours, theirs):
    problem, visitor = ours.problem(), ours.volunteer()
    Volunteer.objects.filter(pk=visitor.pk).update(campaign=theirs.campaign)
    choices = text(ours.client.get(f"{PROBLEMS}{problem.pk}/do/assign/"))
    assert "of another campaign" in choices
    assert visitor.person.name not in choices

    ours.do(PROBLEMS, problem, "assign", volunteer=visitor.pk)

    assert visitor.offers.get().origin == "staff"
    assert f"{VOLUNTEERS}{visitor.pk}/" not in text(ours.client.get(f"{PROBLEMS}{problem.pk}/change/"))
    page = theirs.client.get(f"{VOLUNTEERS}{visitor.pk}/change/")
    assert (page.context["offers"], page.context["counts"]["all"]) == ([], 0)


@pytest.mark.parametrize("operation", ["ban", "erase"])
def test_only_an_administrator_bans_or_erases_somebody_in_two_campaigns(
    ours, theirs, administrator, operation
):
    person = ours.problem().reporter
    theirs.problem(reporter=person)
    assert "Zanzibar" not in text(ours.client.get(f"{PEOPLE}{person.pk}/change/"))

    assert "ask an administrator" in told(ours.do(PEOPLE, person, operation))
    assert not fresh(person).banned

    administrator.post(f"{PEOPLE}{person.pk}/do/{operation}/", {"sure": "yes"})
    assert not Person.objects.filter(pk=person.pk, banned=False)


def test_a_coordinator_cannot_change_categories_staff_or_who_coordinates(ours, theirs):
    litter = f"/admin/campaigns/category/{Category.objects.get(slug='litter').pk}/change/"
    assert ours.client.get(litter).status_code == 200
    assert ours.client.post(litter, {"name": "Mine"}).status_code == 403
    promotion = {"username": "me", "is_superuser": "on", "is_active": "on"}
    assert ours.client.post(f"/admin/auth/user/{ours.user.pk}/change/", promotion).status_code == 403
    assert ours.client.post(f"{CAMPAIGNS}{ours.campaign.pk}/delete/", {"post": "yes"}).status_code == 403

    saved = ours.client.post(
        f"{CAMPAIGNS}{ours.campaign.pk}/change/", campaign_form(coordinators=theirs.user.pk)
    )

    assert saved.status_code == 302
    assert list(ours.campaign.coordinators.all()) == [ours.user]


def test_a_coordinator_runs_the_campaign_that_they_set_up_but_cannot_claim_everywhere(ours):
    assert "Only an administrator" in text(ours.client.post(f"{CAMPAIGNS}add/", campaign_form()))
    cleared = ours.client.post(f"{CAMPAIGNS}{ours.campaign.pk}/change/", campaign_form(area="none"))
    assert "Only an administrator" in text(cleared)

    ours.client.post(f"{CAMPAIGNS}add/", campaign_form(area=json.dumps(box(50, 30))))

    assert sorted(ours.user.campaigns.values_list("slug", flat=True)) == ["ours", "riverside"]


def test_one_form_makes_a_coordinator(administrator, ours, theirs):
    password = "correct horse battery"
    account = {"username": "new", "password1": password, "password2": password, "campaigns": ours.campaign.pk}
    assert administrator.post("/admin/auth/user/add/", account).url == "/admin/auth/user/"

    client = Client()
    client.post("/admin/login/", {"username": "new", "password": password})

    assert list(client.get(CAMPAIGNS).context["cl"].result_list) == [ours.campaign]


def test_taking_a_campaign_away_or_an_account_off_works_at_once(administrator, ours):
    page, account = f"{PROBLEMS}{ours.problem().pk}/change/", f"/admin/auth/user/{ours.user.pk}/change/"
    assert ours.client.get(page).status_code == 200
    administrator.post(account, {"username": "same", "is_active": "on"})
    assert ours.client.get(page).status_code == 404
    administrator.post(account, {"username": "same", "campaigns": ours.campaign.pk})
    assert ours.client.get(page).url.startswith("/admin/login/")


def test_an_administrator_cannot_lock_themselves_out(administrator):
    own = f"/admin/auth/user/{administrator.user.pk}/"
    assert administrator.post(f"{own}change/", {"username": "renamed"}).status_code == 302
    assert administrator.post(f"{own}delete/", {"post": "yes"}).status_code == 403
    user = fresh(administrator.user)
    assert (user.username, user.is_superuser, user.is_active) == ("renamed", True, True)


def test_strangers_are_sent_to_sign_in(ours, client):
    _, problem = ours.work()
    pages = [OWED, f"{PROBLEMS}{problem.pk}/do/reject/", f"{PROBLEMS}{problem.pk}/photo/1/"]
    pages += [f"{CAMPAIGNS}{ours.campaign.pk}/{page}/" for page in ("invite", "poster", "compare", "plot")]
    assert all(client.post(page).url.startswith("/admin/login/") for page in pages)
