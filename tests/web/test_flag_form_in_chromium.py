"""The flag form loses nothing, and shows the pin that it will send."""

import pytest
from playwright.sync_api import expect

from flagfix.core.problems.models import Problem
from tests.town import SQUARE, north
from tests.web.helpers import PLACE, ask_about, jpeg, scatter
from tests.web.test_in_chromium import check_access, phone, site  # noqa: F401

# ruff: noqa: F811
pytestmark = pytest.mark.django_db(transaction=True)

PARK = "https://www.google.com/maps/place/Park/@40.7,-74.0,14z/data=!3m5!8m2!3d40.7359!4d-73.9911"


def pick(page, name, **details):
    page.set_input_files("#id_photo", {"name": name, "mimeType": "image/jpeg", "buffer": jpeg(**details)})


def send(page, label="Send"):
    page.get_by_role("button", name=label, exact=True).click()


def flagged(page):
    page.wait_for_url("**/flag/sent/*/")
    return Problem.objects.get(source="web")


@pytest.fixture
def form(phone, site):
    phone.goto(f"{site}/flag/")
    phone.get_by_role("radio", name="Litter").check()
    return phone


@pytest.fixture
def plain(browser, site):
    """Without JavaScript."""
    with browser.new_context(java_script_enabled=False, viewport={"width": 390, "height": 800}) as context:
        page = context.new_page()
        page.goto(f"{site}/flag/")
        page.get_by_role("radio", name="Litter").check()
        yield page


def test_a_photo_picked_during_an_upload_is_kept(form):
    held = []
    form.route("**/flag/photo/", lambda route: held.append(route), times=1)
    with form.expect_request("**/flag/photo/"):
        pick(form, "a.jpg")
    pick(form, "b.jpg", colour="red")
    expect(form.locator(".unsent")).to_have_count(2)
    check_access(form)
    held[0].continue_()
    expect(form.locator(".previews img")).to_have_count(2)
    form.get_by_role("button", name="Use my location").click()
    expect(form.locator(".marker")).to_be_visible()
    send(form)
    assert flagged(form).photos.count() == 2


def test_send_takes_along_photos_whose_upload_hangs(form):
    held = []
    form.route("**/flag/photo/", lambda route: held.append(route), times=1)
    for colour in ("red", "green", "blue"):
        pick(form, f"{colour}.jpg", colour=colour)
    form.locator(".unsent", has_text="green.jpg").get_by_role("button", name="Remove").click()
    form.locator("#map").click()
    send(form)
    assert flagged(form).photos.count() == 2
    held[0].abort()


def test_the_form_outlives_another_language_and_another_page(form, site):
    ask_about("litter")
    scatter([SQUARE])
    form.reload()
    form.get_by_role("radio", name="Litter").check()
    pick(form, "a.jpg", at=SQUARE)
    form.get_by_label("No, mine is a new problem").check()
    form.get_by_label("Tell us more").fill("Bags")
    send(form)
    expect(form.get_by_text("Not sent yet")).to_be_visible()
    form.wait_for_load_state()
    form.get_by_label("How much?").select_option("A van")
    form.get_by_role("link", name="Privacy").click()
    form.wait_for_url("**/privacy/")
    form.go_back()
    expect(form.get_by_label("How much?")).to_have_value("A van")
    form.get_by_role("link", name="Español").click()
    expect(form.locator("html")).to_have_attribute("lang", "es")
    expect(form.locator("[name=same][value=new]")).to_be_checked()
    expect(form.locator(".marker")).to_be_visible()
    send(form, "Enviar")
    problem = flagged(form)
    assert (problem.description, problem.answers, problem.photos.count()) == ("Bags", {"size": "A van"}, 1)


def test_going_back_corrects_the_flag_and_the_next_form_is_blank(form, site):
    pick(form, "a.jpg", at=SQUARE)
    expect(form.locator(".marker")).to_be_visible()
    form.get_by_label("Tell us more").fill("Bags")
    form.get_by_label("Your email").fill("sevne@example.org")
    send(form)
    problem = flagged(form)
    form.go_back()
    form.get_by_label("Your email").fill("seven@example.org")
    pick(form, "b.jpg", colour="red")
    send(form)
    expect(form.get_by_text("your changes to it are saved")).to_be_visible()
    assert (flagged(form).photos.count(), problem.followers.get().emails) == (2, ["seven@example.org"])
    form.goto(f"{site}/flag/")
    expect(form.locator("#id_description")).to_be_empty()


def test_a_draft_that_comes_back_can_be_dropped(form, site):
    form.get_by_label("Tell us more").fill("Bags")
    form.goto(f"{site}/flag/")
    expect(form.locator("#id_description")).to_have_value("Bags")
    form.get_by_role("link", name="Start again").click()
    expect(form.locator("#id_description")).to_be_empty()


def test_the_home_pages_filters_outlive_another_language_and_another_page(phone, site):
    scatter([SQUARE, north(0.1)], description="A mattress")
    scatter([SQUARE], description="A mattress", status="fixed")
    phone.goto(site)
    phone.get_by_role("searchbox").fill("mattress")
    phone.get_by_label("Status").select_option("fixed")
    expect(phone.locator(".card")).to_have_count(1)
    phone.get_by_role("link", name="Privacy").click()
    phone.go_back()
    expect(phone.locator("#id_status")).to_have_value("fixed")
    expect(phone.locator(".card")).to_have_count(1)
    phone.locator("#id_status").select_option("open")
    phone.get_by_role("searchbox").fill("a mattress")
    phone.get_by_role("link", name="Español").click()
    expect(phone.locator("html")).to_have_attribute("lang", "es")
    expect(phone.locator("#id_status")).to_have_value("open")
    expect(phone.locator("#id_q")).to_have_value("a mattress")


def test_the_pin_goes_with_the_photo_that_placed_it_but_not_once_it_is_moved(form):
    place, include = form.locator("#id_place"), form.get_by_label("Include")
    pick(form, "a.jpg", at=(41.5, -72.25))
    pick(form, "b.jpg", at=(42.5, -71.25))
    expect(include).to_have_count(2)
    expect(place).to_have_value("41.500000, -72.250000")
    include.first.uncheck()
    expect(place).to_have_value("42.500000, -71.250000")
    include.last.uncheck()
    expect(place).to_be_empty()
    expect(form.locator(".marker")).to_have_count(0)
    include.first.check()
    form.locator("#map").click(position={"x": 200, "y": 40})
    include.first.uncheck()
    expect(form.locator(".marker")).to_have_count(1)


def test_new_problem_is_asked_again_when_the_pin_moves(form):
    scatter([SQUARE, north(1)])
    form.locator("#id_place").fill(PLACE)
    form.get_by_label("No, mine is a new problem").check()
    form.locator("#id_place").fill("{}, {}".format(*north(1)))
    expect(form.get_by_label("No, mine is a new problem")).not_to_be_checked()


def test_a_pasted_link_shows_its_pin_or_why_it_has_none(form):
    news = form.locator("#place-news")
    form.locator("#id_place").fill("https://maps.app.goo.gl/AbCd123")
    expect(form.get_by_text("short link")).to_be_visible()
    form.locator("#id_place").fill(PARK)
    expect(news).to_have_text("The pin is at 40.73590, -73.99110.")
    expect(form.locator(".marker")).to_be_in_viewport()
    send(form)
    assert (flagged(form).lat, flagged(form).lon) == SQUARE


def test_without_javascript_the_pin_is_shown_on_a_map_before_the_flag_is_taken(plain, site, settings):
    settings.TILES_URL = site.replace("localhost", "127.0.0.1") + "/tiles/{z}/{x}/{y}.png"
    plain.route("**/tiles/**", lambda route: route.fulfill(body=jpeg(), content_type="image/jpeg"))
    plain.get_by_label("Coordinates").fill(PARK)
    with plain.expect_request("**/tiles/17/38596/49269.png") as tile:
        send(plain)
    assert tile.value.headers["referer"] == f"{site}/"
    expect(plain.get_by_role("img", name="The pin on a map")).to_be_visible()
    assert not Problem.objects.exists()
    send(plain)
    assert flagged(plain).lat == SQUARE[0]


def test_without_javascript_the_form_outlives_other_pages_and_the_pin_goes_with_its_photo(plain):
    plain.get_by_label("Tell us more").fill("Bags")
    plain.get_by_role("link", name="Privacy").click()
    plain.go_back()
    pick(plain, "a.jpg", at=(41.5, -72.25))
    plain.get_by_role("button", name="Español").click()
    expect(plain.locator("#id_place")).to_have_value("41.500000, -72.250000")
    expect(plain.locator(".error:not(:empty)")).to_have_count(0)
    plain.locator("[name=kept]").uncheck()
    send(plain, "Enviar")
    expect(plain.locator("#id_place")).to_be_empty()
    expect(plain.locator("#id_description")).to_have_value("Bags")
    expect(plain.locator("[name=category][value=litter]")).to_be_checked()


def test_the_first_tap_on_the_duplicate_question_holds(form):
    scatter([SQUARE])
    form.fill("#id_place", PLACE)
    expect(form.locator(".marker")).to_be_visible()
    looks = []
    form.on("request", lambda request: "/flag/nearby/" in request.url and looks.append(request))
    form.locator("[name=same]").first.check()
    form.evaluate("fetch('/healthz')")  # Any look that the tap set off was made before this.
    assert not looks
    expect(form.locator("[name=same]").first).to_be_checked()


def test_a_photo_that_had_not_arrived_is_not_lost_in_silence(form):
    form.route("**/flag/photo/", lambda route: None)
    pick(form, "slow.jpg")
    form.get_by_role("link", name="Español").click()
    expect(form.locator("#photo-picker [role=alert]")).to_contain_text("slow.jpg")
