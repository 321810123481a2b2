"""A change form that was left open undoes nobody's work."""

import json

import pytest
from django.contrib import admin

from flagfix.campaigns.models import Campaign, Category
from flagfix.open311.models import Endpoint, Key, MediaHost
from tests.staff.office import CAMPAIGNS, box, fresh, text, told
from tests.staff.pages import OpenPage
from tests.web.helpers import ask_about
from tests.work.places.campaigns import make_round, make_survey, open_places
from tests.work.places.pages import SURVEYS, drawn


@pytest.fixture
def both(administrator):
    def open_twice(row):
        address = admin.site.get_model_admin(type(row)).url("change", row.pk)
        return OpenPage(administrator, address), OpenPage(administrator, address)

    return open_twice


def test_a_colleagues_policy_and_options_outlive_an_open_form(ours, both):
    mine, theirs = both(ours.campaign)
    theirs.send(policy="fix-ran", approve_problems="on", active=[], **{"options-fix-ran-k": "7"})
    assert "“Policy”" in told(mine.send(name="Renamed"))
    saved = fresh(ours.campaign)
    assert (saved.name, saved.policy, saved.options) == ("Renamed", "fix-ran", {"k": 7})
    assert (saved.approve_problems, saved.active) == (True, False)


def test_a_field_that_both_changed_is_saved_only_after_a_warning(ours, both):
    mine, theirs = both(ours.campaign)
    theirs.send(fix_hours=5, verify_hours=6)
    again = mine.refused(fix_hours=9, name="Renamed")
    assert "somebody else changed “Hours to fix” to “5”" in text(again.response)
    assert fresh(ours.campaign).fix_hours == 5
    again.send()
    saved = fresh(ours.campaign)
    assert (saved.name, saved.fix_hours, saved.verify_hours) == ("Renamed", 9, 6)


def test_options_typed_for_a_policy_that_has_been_replaced_are_not_dropped_in_silence(ours, both):
    mine, theirs = both(ours.campaign)
    theirs.send(policy="fix-ran")
    assert "“Policy options”" in text(mine.refused(**{"options-fix-dist-k": "4"}).response)


def test_a_change_made_during_a_refusal_is_kept_too(ours, both):
    mine, theirs = both(ours.campaign)
    again = mine.refused(name="")
    theirs.send(fix_hours=5)
    again.send(name="Renamed")
    assert fresh(ours.campaign).fix_hours == 5


def test_maps_clash_only_when_both_were_drawn_on(ours, both, administrator):
    mine, theirs = both(ours.campaign)
    theirs.send(area=json.dumps(box(10, 10)))
    assert "changed “Area”" in text(mine.refused(area=json.dumps(box(20, 20))).response)

    address = f"{SURVEYS}{make_survey(0.1).pk}/change/"
    mine, theirs = OpenPage(administrator, address), OpenPage(administrator, address)
    theirs.send(places=drawn(0.1, 0.2), question="Is it dark?")
    assert "changed “Places”" in text(mine.refused(places=drawn(0.1, 0.3)).response)
    mine.send(name="Renamed")
    assert open_places() == ["At 0.1", "At 0.2"]
    assert Campaign.objects.get(name="Renamed").survey.question == "Is it dark?"


def test_an_open_form_does_not_let_a_leaver_back_in(ours, theirs, both):
    mine, other = both(ours.user)
    other.send(is_active=[], campaigns=[theirs.campaign.pk])
    mine.send(email="ours@example.org")
    saved = fresh(ours.user)
    assert (saved.email, saved.is_active, saved.campaigns.get()) == (
        "ours@example.org",
        False,
        theirs.campaign,
    )


def test_inline_rows_are_followed_when_they_change_places(both):
    first, second = ask_about("litter", order=1), ask_about("litter", code="wet", text="Wet?", order=2)
    mine, theirs = both(first.category)
    theirs.send(**{"questions-0-order": 3, "questions-0-text": "How big?"})
    mine.send(**{"questions-1-text": "Is it wet?"})
    assert (fresh(first).text, fresh(first).order, fresh(second).text) == ("How big?", 3, "Is it wet?")


def test_a_question_that_was_deleted_meanwhile_does_not_block_the_form(both):
    question = ask_about("litter")
    mine, theirs = both(question.category)
    theirs.send(**{"questions-0-DELETE": "on"})
    assert mine.send(name="Rubbish").status_code == 302
    assert not Category.objects.get(name="Rubbish").questions.exists()


def test_every_form_sends_back_what_it_showed(ours, administrator):
    """Otherwise a field that nobody touched would clash with a colleague's change, and not give way."""
    ours.configure(starts_on="2020-01-02", staff_email="a@example.org", time_zone="Europe/Kyiv")
    ours.campaign.categories.set(Category.objects.all()[:2])
    endpoint = Endpoint.objects.create(campaign=ours.campaign, url="https://city.example", api_key="secret")
    rows = [ours.campaign, ours.user, ask_about("litter").category, endpoint]
    rows += [Key.objects.create(name="City"), MediaHost.objects.create(host="city.example")]
    addresses = [admin.site.get_model_admin(type(row)).url("change", row.pk) for row in rows]
    addresses += [f"{SURVEYS}{make_survey(0.1).pk}/change/"]
    addresses += [f"/admin/rounds/roundcampaign/{make_round(0.1).pk}/change/"]
    for address in addresses:
        page = OpenPage(administrator, address)
        all_changed = json.dumps(dict.fromkeys(json.loads(page.inputs["_shown"][0]), "other"))
        assert page.send(_shown=all_changed).status_code == 302, address


@pytest.mark.parametrize("stamp", [[], "", "[1]", '{"name": {}}', "[" * 5000])
def test_a_script_needs_no_stamp(ours, stamp):
    page = OpenPage(ours.client, f"{CAMPAIGNS}{ours.campaign.pk}/change/")
    page.send(_shown=stamp, fix_hours=5)
    assert fresh(ours.campaign).fix_hours == 5
