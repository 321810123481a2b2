"""Rounds as staff meet them."""

from datetime import timedelta

from playwright.sync_api import expect

from flagfix import clock
from flagfix.work.rounds.models import Round
from flagfix.work.rounds.walking import ask_for_round, tick_off
from tests.factories import run_jobs
from tests.town import north
from tests.work.places.campaigns import make_round, standing_at
from tests.work.places.pages import ROUNDS, drawn, exported, faults, sign_in, submit


def test_a_round_goes_from_the_form_to_the_chat_and_back(page, live_server, town, tmp_path):
    spots = tmp_path / "hydrants.csv"
    spots.write_text(
        "name,lat,lon\n" + "".join("Hydrant {},{},{}\n".format(n, *north(n / 5)) for n in (3, 1, 2))
    )
    helper = town.volunteer(0)
    sign_in(page, live_server, f"{ROUNDS}add/")
    page.locator("#id_name").fill("Hydrants")
    page.locator("#id_instructions").fill("Clear the snow around it.")
    page.locator("#id_places").set_input_files(spots)
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.locator("[data-places]")).to_contain_text("3 places.")

    town.settle()
    assert "Clear the snow around it." in helper.last.text
    for label in ("Accept", "1. Done", "2. Skip"):
        helper.press(label)

    page.get_by_role("link", name="Results").click()
    expect(page.locator(".ff-tiles")).to_contain_text("1 of 3")
    rows = ["Place", "Hydrant 1 Done", "Hydrant 3 Under way", "Hydrant 2 Waiting, skipped by 1"]
    expect(page.get_by_role("row")).to_contain_text(rows)


def test_the_form_stores_a_policys_own_options_and_checks_them(admin_client, campaign):
    usual = {"name": "Trees", "instructions": "Water it.", "places": drawn(0), "policy": "d-tip"}
    response = submit(admin_client, f"{ROUNDS}add/", **usual, **{"options-d-tip-diversity": "-1"})
    assert "at least 0" in faults(response)["options"]
    submit(admin_client, f"{ROUNDS}add/", **usual, **{"options-d-tip-diversity": "2"})
    stored = Round.objects.get().campaign
    assert (stored.kind, stored.options, stored.work_hours) == ("round", {"diversity": 2}, 3)


def test_results_show_one_cycle_and_the_export_holds_them_all(admin_client, campaign, later):
    path = f"{ROUNDS}{make_round(0.1, 0.2, repeat_hours=24).pk}/"
    volunteer = standing_at(0)
    ask_for_round(volunteer, 1)
    run_jobs()
    tick_off(volunteer.offers.get())
    later(days=1)
    run_jobs()

    done = [admin_client.get(f"{path}results/?cycle={cycle}").context["done"] for cycle in ("1", "2", "x")]
    assert done == [1, 0, 0]
    rows = [(row["cycle"], row["status"]) for row in exported(admin_client, path)]
    assert rows == [("1", "done"), ("1", "missed"), ("2", "waiting"), ("2", "waiting")]


def test_a_round_that_has_not_begun_says_so(admin_client, campaign):
    round_ = make_round(0, starts_on=clock.now().date() + timedelta(days=3))
    assert "no results yet" in admin_client.get(f"{ROUNDS}{round_.pk}/results/").text
