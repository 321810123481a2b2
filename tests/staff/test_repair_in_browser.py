"""A repair campaign on a phone: from the admin's form to the chat, and back."""

import json
import re

import pytest
from playwright.sync_api import expect

from bots.telegram.models import BotIdentity
from flagfix.campaigns.coverage import campaign_for
from flagfix.campaigns.models import Campaign
from tests.staff.office import CAMPAIGNS, PROBLEMS, fresh
from tests.town import SQUARE, north

PHONE = {"width": 390, "height": 800}


def sign_in(page, live_server, client):
    page.context.add_cookies(
        [{"name": "sessionid", "value": client.cookies["sessionid"].value, "url": live_server.url}]
    )
    expect.set_options(timeout=60_000)


def fits_the_screen(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_coordinator_sets_up_a_campaign_and_sees_its_first_fix(live_server, town, page, theirs):
    BotIdentity.objects.get_or_create(username="test_bot")
    sign_in(page, live_server, theirs.client)
    page.set_viewport_size(PHONE)
    page.goto(f"{live_server.url}{CAMPAIGNS}add/")
    page.get_by_label("Name*", exact=True).fill("Union Square")
    page.get_by_placeholder("Latitude, longitude").fill("{}, {}".format(*SQUARE))
    page.keyboard.press("Enter")
    for x, y in [(70, 110), (270, 110), (270, 320), (70, 320), (170, 210)]:
        page.locator(".ff-map").click(position={"x": x, "y": y})
    page.get_by_role("button", name="Undo").click()

    page.get_by_text("Whom to ask").click()
    expect(page.locator("[name=policy]:visible")).to_have_count(3)
    expect(page.locator("[data-policy] input:visible")).to_have_count(0)
    page.get_by_text("Research policies").click()
    page.get_by_label("As many as possible, least travel").check()
    expect(page.get_by_label("Seconds to gather a batch")).to_be_visible()
    expect(page.locator("[data-policy] input:visible")).to_have_count(0)
    page.get_by_label("Nearest first").first.check()
    expect(page.get_by_label("Seconds to gather a batch")).to_be_hidden()
    page.locator("[data-policy] input:visible").fill("0")
    page.locator("summary", has_text="Rewards").click()
    page.get_by_label("Rewards are in").fill("EUR")
    page.get_by_role("button", name="Save").click()

    expect(page.get_by_text("must be at least 1")).to_be_visible()
    expect(page.locator(".ff-corner")).to_have_count(4)
    assert fits_the_screen(page)
    page.locator("[data-policy] input:visible").fill("1")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Invite volunteers").click()
    payload = "join_" + page.get_by_label("Invitation link").input_value().partition("?campaign=")[2]
    campaign = Campaign.objects.get(name="Union Square")
    assert (campaign.policy, campaign.options) == ("fix-dist", {"k": 1})
    assert campaign.area_km2 == pytest.approx(2.2, abs=0.2)

    helper, citizen = town.citizen(name="Neighbour 7"), town.citizen()
    helper.say(f"/start {payload}")
    helper.press("Join")
    helper.send_location(*north(0.3))
    problem = citizen.flag(words="Bags by the gate")
    helper.verify()
    helper.fix()
    citizen.press("Looks good")
    assert (problem.campaign, citizen.flag(at=north(5)).campaign) == (campaign, town.campaign)

    page.goto(f"{live_server.url}/admin/")
    expect(page.locator(".ff-bars").first).to_have_text(re.compile(r"Flagged1\s*Verified1\s*Fixed1"))
    assert fits_the_screen(page)
    page.goto(live_server.url + PROBLEMS)
    page.get_by_role("link", name=f"#{problem.pk}").click()
    expect(page.get_by_text("The fix was confirmed")).to_be_visible()
    expect(page.get_by_role("link", name="Neighbour 7")).to_have_count(2)
    assert fits_the_screen(page)
    page.get_by_role("link", name="Reply to the reporter").click()
    page.get_by_label("Your message").fill("Thank you for flagging it")
    page.get_by_role("button", name="Reply to the reporter").click()
    expect(page.get_by_text("done for 1 problem")).to_be_visible()
    town.settle()
    assert citizen.heard("Thank you for flagging it")

    page.goto(f"{live_server.url}/admin/rewards/entry/owed/")
    expect(page.get_by_text("4.00 EUR to pay")).to_be_visible()
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Mark all").click()
    expect(page.get_by_text("Nothing is owed")).to_be_visible()


def test_ticked_problems_are_rejected_together(live_server, page, ours):
    problems = [ours.problem() for _ in range(3)]
    sign_in(page, live_server, ours.client)
    page.goto(f"{live_server.url}{PROBLEMS}?needs=nobody")
    for problem in problems[:2]:
        page.locator(f".action-select[value='{problem.pk}']").check()
    page.locator("select[name=action]").select_option(label="Reject")
    page.get_by_role("button", name="Run").click()
    page.get_by_role("button", name="Reject").click()
    expect(page.get_by_text("done for 2 problems")).to_be_visible()
    assert [fresh(problem).status for problem in problems] == ["rejected", "rejected", "flagged"]


def test_an_area_is_dragged_and_uploaded_on_credited_tiles_that_get_a_referer(
    live_server, page, ours, settings
):
    settings.TILES_URL = live_server.url.replace("localhost", "127.0.0.1") + "/tiles/{z}/{x}/{y}.png"
    page.route("**/tiles/**", lambda route: route.fulfill(status=404))
    sign_in(page, live_server, ours.client)
    with page.expect_request("**/tiles/**") as tile:
        page.goto(f"{live_server.url}{CAMPAIGNS}{ours.campaign.pk}/change/")
    assert tile.value.headers["referer"] == f"{live_server.url}/"
    expect(page.get_by_role("link", name="OpenStreetMap")).to_be_visible()

    page.locator(".ff-corner").first.drag_to(page.locator(".ff-map"))
    page.get_by_role("button", name="Save and continue editing").click()

    expect(page.get_by_text("was changed successfully")).to_be_visible()
    assert fresh(ours.campaign).area_km2 == pytest.approx(ours.campaign.area_km2 / 2, rel=0.05)

    page.set_input_files("#id_area", {"name": "notes.txt", "mimeType": "text/plain", "buffer": b"words"})
    expect(page.get_by_text("This is not an area file")).to_be_visible()
    area = json.dumps({"type": "Polygon", "coordinates": [[[29, 49], [31, 49], [30, 51], [29, 49]]]}).encode()
    page.set_input_files("#id_area", {"name": "area.json", "mimeType": "application/json", "buffer": area})
    expect(page.get_by_text("area.json is on the map")).to_be_visible()
    expect(page.locator(".ff-corner")).to_have_count(3)
    assert campaign_for(50, 30) != ours.campaign
    with page.expect_response(lambda response: response.status == 302):
        page.get_by_role("button", name="Save and continue editing").click()
    assert campaign_for(50, 30) == ours.campaign
