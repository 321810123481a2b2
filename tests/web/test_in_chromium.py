"""The pages in a real browser, at the size of a phone, under their content security policy."""

from urllib.parse import quote

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from bots.telegram.models import BotIdentity
from flagfix.core.dispatch import responses
from flagfix.core.dispatch.direct import pick
from flagfix.core.problems.models import Follower, Problem
from flagfix.web.me.proofs import link_for
from flagfix.work.repairs.outcomes import resolve_problem, verify_problem
from flagfix.work.rounds.walking import ask_for_round
from flagfix.work.surveys.models import Answer
from tests.browser import PATIENCE_MS
from tests.factories import make_problem, make_volunteer, offer_to, run_jobs
from tests.town import SQUARE, north, send_emails
from tests.web.helpers import PLACE, ask_about, init_data, jpeg, link_in, make_photo, scatter
from tests.work.places.campaigns import make_round, make_survey, standing_at

pytestmark = pytest.mark.django_db(transaction=True)
expect.set_options(timeout=PATIENCE_MS)

WCAG = {"runOnly": ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa"], "resultTypes": ["violations"]}
NARROWEST_PHONE = {"width": 320, "height": 700}


@pytest.fixture
def site(live_server, settings):
    settings.SITE_URL = live_server.url
    return live_server.url


@pytest.fixture
def phone(site, page):
    """It stands in the square. Anything that the policy blocks fails the test."""
    blocked = []
    page.on("console", lambda line: "Content Security Policy" in line.text and blocked.append(line.text))
    page.set_viewport_size(NARROWEST_PHONE)
    page.context.grant_permissions(["geolocation"])
    page.context.set_geolocation({"latitude": SQUARE[0], "longitude": SQUARE[1]})
    yield page
    page.goto("about:blank")  # Or it would go on polling while the tables are emptied.
    assert not blocked


def check_access(page):
    found = Axe().run(page, options=WCAG)
    assert not found.violations_count, f"{page.url}\n{found.generate_report()}"
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), page.url


def tab_to(page, selector):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
    pytest.fail(f"Tab never reached {selector}")


def test_the_public_pages_pass_axe_and_fit_a_narrow_phone(phone, site):
    BotIdentity.objects.create(username="riverside_bot")
    for status in ("flagged", "verified", "fixed"):
        scatter([north(step / 10) for step in range(8)], status=status, description="w" * 300)
    fixed = resolve_problem(make_problem(photos=[make_photo()], description="سلام"), photos=[make_photo()])
    phone.goto(site)
    phone.wait_for_selector(".marker")
    check_access(phone)
    for url in (
        fixed.url,
        make_problem().url,
        f"{site}/totals/",
        f"{site}/privacy/",
        f"{site}/me/",
        f"{site}/no/",
    ):
        phone.goto(url)
        check_access(phone)


def test_the_map_is_explored_by_keyboard_and_the_list_follows(phone, site):
    [lone] = scatter([north(5)], description="A mattress")
    scatter([SQUARE] * 3, status="fixed")
    phone.goto(site)
    phone.wait_for_selector(".marker")
    tab_to(phone, ".marker[aria-label='3 problems']")
    phone.keyboard.press("Enter")
    expect(phone.locator("#count")).to_have_text("3 problems in this area")
    phone.get_by_label("Status").select_option("open")
    expect(phone.locator(".marker")).to_have_count(0)
    expect(phone.locator("#count")).to_have_text("0 problems in this area")
    phone.get_by_role("link", name="Look everywhere").press("Enter")
    phone.get_by_role("button", name=f"Litter #{lone.pk}: Flagged").press("Enter")
    expect(phone.locator(".leaflet-popup .card")).to_be_focused()
    phone.keyboard.press("Enter")
    expect(phone).to_have_url(lone.url)


def test_a_flag_is_placed_by_its_photo_and_survives_a_refusal(phone, site):
    ask_about("litter")
    scatter([(41.5, -72.25)], description="A mattress")
    phone.goto(f"{site}/flag/")
    phone.set_input_files(
        "#id_photo", {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": jpeg((41.5, -72.25))}
    )
    expect(phone.locator("#id_place")).to_have_value("41.500000, -72.250000")
    expect(phone.get_by_label("How much?")).to_be_hidden()
    phone.get_by_role("radio", name="Litter").check()
    phone.get_by_label("No, mine is a new problem").check()
    phone.get_by_role("button", name="Send").click()

    expect(phone.get_by_role("alert").first).to_be_focused()
    check_access(phone)
    expect(phone.locator(".error:not(:empty)")).to_have_count(1)
    phone.get_by_label("How much?").select_option("A bag")
    expect(phone.locator(".error:not(:empty), [aria-invalid]")).to_have_count(0)
    phone.get_by_label("Your email").fill("seven@example.org")
    phone.get_by_role("button", name="Send").dblclick()
    expect(phone.locator("h1")).to_have_text("Thank you for flagging it")
    check_access(phone)
    problem = Problem.objects.get(source="web")
    assert (problem.lat, problem.answers, problem.photos.count()) == (41.5, {"size": "A bag"}, 1)

    phone.goto(link_in(send_emails()[0].body, "/stop/"))
    phone.get_by_role("button", name="Stop the emails").click()
    expect(phone.locator("h1")).to_have_text("The emails have stopped")
    assert not Follower.objects.get().emails


def test_a_flag_is_made_by_keyboard_alone(phone, site):
    phone.goto(f"{site}/flag/")
    tab_to(phone, "#locate")
    phone.keyboard.press("Enter")
    expect(phone.locator("#id_place")).to_have_value("40.735900, -73.991100")
    tab_to(phone, "#map")
    phone.keyboard.press("ArrowUp")
    phone.wait_for_selector(".leaflet-pan-anim", state="detached")
    phone.keyboard.press("Enter")
    tab_to(phone, "[name=category]")
    phone.keyboard.press("Space")
    tab_to(phone, "button.large")
    phone.keyboard.press("Enter")
    expect(phone.locator("h1")).to_have_text("Thank you for flagging it")
    assert north(0.03)[0] < Problem.objects.get().lat < north(0.2)[0]


def test_flagging_and_searching_need_no_javascript(browser, site):
    ask_about("graffiti")
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{site}/flag/")
        page.get_by_label("Coordinates").fill(PLACE)
        page.get_by_role("radio", name="Graffiti").check()
        page.get_by_label("How much?").select_option("A van")
        page.get_by_role("button", name="Send").click()
        expect(page.get_by_text("Check that the pin").first).to_be_visible()
        page.get_by_role("button", name="Send").click()
        page.get_by_role("link", name="Map", exact=True).click()
        page.get_by_role("searchbox").fill("graffiti")
        page.get_by_role("button", name="Search").click()
        page.locator(".card").click()
        expect(page.locator(".answers")).to_contain_text("A van")


def test_a_volunteers_pages_pass_axe_and_send_their_position(phone, site):
    volunteer = standing_at(0, offers_per_day=10)
    fix = pick(verify_problem(make_problem(photos=[make_photo()])).tasks.get(kind="fix").pk, volunteer)
    responses.give_back(pick(make_problem().tasks.get().pk, volunteer))
    make_problem("pothole")
    make_survey(0.1)
    make_round(0.3, 0.6)
    run_jobs()
    ask_for_round(volunteer, 2)
    run_jobs()
    phone.goto(link_for(volunteer.person))
    for path in ("route/", "nearby/", "history/", "settings/", "trip/", f"offers/{fix.pk}/fix/", ""):
        phone.goto(f"{site}/me/{path}")
        check_access(phone)

    phone.context.set_geolocation({"latitude": north(0.15)[0], "longitude": SQUARE[1]})
    phone.get_by_role("button", name="No", exact=True).click()
    expect(phone.get_by_role("status")).to_have_text("Thank you for your help!")
    volunteer.refresh_from_db()
    assert (Answer.objects.get().value, volunteer.lat) == ("no", pytest.approx(north(0.15)[0]))


def test_the_mini_app_signs_in_follows_the_chat_and_can_be_installed(phone, site, settings):
    settings.TELEGRAM_BOT_TOKEN = "123456:test-token"
    volunteer = make_volunteer()
    make_problem()
    run_jobs()
    phone.add_init_script("window.TelegramWebviewProxy = { postEvent() {} }")
    signed = init_data(settings.TELEGRAM_BOT_TOKEN, volunteer.person.identity)
    phone.goto(f"{site}/me/#tgWebAppData={quote(signed)}&tgWebAppVersion=8.0")
    expect(phone.get_by_role("button", name="Accept")).to_be_visible()
    expect(phone.locator(".subject")).to_have_attribute("target", "_blank")
    assert phone.get_by_role("link", name="Nearby").get_attribute("target") is None
    responses.accept(offer_to(volunteer))
    expect(phone.get_by_role("button", name="It's there")).to_be_visible()

    assert phone.evaluate("navigator.serviceWorker.ready.then(worker => worker.scope)") == f"{site}/me/"
    faults = phone.context.new_cdp_session(phone).send("Page.getInstallabilityErrors")["installabilityErrors"]
    assert {fault["errorId"] for fault in faults} <= {"in-incognito"}
