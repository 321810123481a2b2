"""A volunteer's pages in Chromium, inside stand-ins for Telegram's web client and its Android app."""

import contextlib
from urllib.parse import quote

import pytest
from playwright.sync_api import expect
from werkzeug import Response

from bots.sandbox.listener import Listener
from flagfix.core.dispatch.direct import pick
from flagfix.web.me.proofs import link_for
from flagfix.work.repairs.outcomes import verify_problem
from flagfix.work.surveys.models import Answer
from tests.browser import PATIENCE_MS
from tests.factories import make_problem, make_volunteer, run_jobs
from tests.web.helpers import init_data, jpeg
from tests.work.places.campaigns import make_survey, standing_at

pytestmark = pytest.mark.django_db(transaction=True)
expect.set_options(timeout=PATIENCE_MS)

PHONE = {"viewport": {"width": 360, "height": 700}, "has_touch": True, "is_mobile": True}
ANDROID = "Mozilla/5.0 (Linux; Android 14; K) AppleWebKit/537.36 Chrome/130.0 Mobile Telegram-Android/11.3"
# As Web K does: it reads JSON text from its frame, and posts JSON text back.
WEB_CLIENT = """<!DOCTYPE html>
<button hidden>Back</button><br><iframe width="360" height="640"></iframe>
<script>
  const [back, frame] = document.querySelectorAll("button, iframe");
  const heard = {};
  addEventListener("message", ({ source, data }) => {
    if (source !== frame.contentWindow) return;
    const { eventType, eventData } = JSON.parse(data);
    heard[eventType] = eventData;
    if (eventType === "web_app_setup_back_button") back.hidden = !eventData.is_visible;
  });
  const press = JSON.stringify({ eventType: "back_button_pressed" });
  back.onclick = () => frame.contentWindow.postMessage(press, "*");
  frame.src = new URLSearchParams(location.search).get("app");
</script>"""
# As the Android app does: each event's data is JSON text. Its camera shows one colour.
ANDROID_APP = """
window.TelegramWebviewProxy = { postEvent: (type, data) => sessionStorage.setItem(type, data) };
navigator.mediaDevices.getUserMedia = async () => {
  if (window.isCameraRefused) throw new DOMException("Permission denied", "NotAllowedError");
  const canvas = Object.assign(document.createElement("canvas"), { width: 640, height: 480 });
  const pen = Object.assign(canvas.getContext("2d"), { fillStyle: "teal" });
  setInterval(() => pen.fillRect(0, 0, 640, 480), 50);
  return (window.camera = canvas.captureStream());
};"""
PRESS_BACK = "Telegram.WebView.receiveEvent('back_button_pressed', null)"


@pytest.fixture
def site(live_server, settings):
    settings.SITE_URL, settings.TELEGRAM_BOT_TOKEN = live_server.url, "123456:test-token"
    return live_server.url


@pytest.fixture
def volunteer():
    return make_volunteer()


@pytest.fixture
def fix(volunteer):
    return pick(verify_problem(make_problem()).tasks.get(kind="fix").pk, volunteer)


@pytest.fixture
def web_clients(site, settings, volunteer):
    """The addresses that open the Mini App in a frame: two of Telegram's, then a stranger's."""
    listeners = [Listener(0, lambda request: Response(WEB_CLIENT, mimetype="text/html")) for _ in range(3)]
    origins = [f"http://localhost:{listener.server_port}" for listener in listeners]
    settings.ME_FRAMED_BY = origins[:2]
    signed = init_data(settings.TELEGRAM_BOT_TOKEN, volunteer.person.identity)
    for listener in listeners:
        listener.start()
    yield [f"{origin}/?app=" + quote(f"{site}/me/#tgWebAppData={quote(signed)}") for origin in origins]
    for listener in listeners:
        listener.stop()


@contextlib.contextmanager
def signed_in_phone(browser, volunteer, script="", **options):
    faults = []
    with browser.new_context(**PHONE, **options) as context:
        context.set_default_timeout(PATIENCE_MS)
        if script:
            context.add_init_script(script)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(link_for(volunteer.person))
        yield page
    assert not faults


def picture(colour):
    return {"name": "image.jpg", "mimeType": "image/jpeg", "buffer": jpeg(colour=colour)}


@pytest.mark.parametrize("names_the_parent", [True, False])
def test_a_web_client_hears_the_app_and_its_back_button_works(page, web_clients, names_the_parent):
    if not names_the_parent:  # As Firefox. Chromium's own `ancestorOrigins` cannot be replaced.
        page.route(
            "**/bridge.js",
            lambda route: route.fulfill(
                content_type="text/javascript",
                body=route.fetch().text().replace("ancestorOrigins", "unknown"),
            ),
        )
    page.goto(web_clients[1])
    app, back = page.frame_locator("iframe"), page.get_by_role("button", name="Back")
    expect(app.locator("h1")).to_have_text("Your offers and tasks")
    assert page.evaluate("heard.web_app_setup_swipe_behavior") == {"allow_vertical_swipe": False}
    expect(back).to_be_hidden()

    app.get_by_role("link", name="Nearby").click()
    expect(app.locator("h1")).to_have_text("Tasks near you")
    back.click()
    expect(app.locator("h1")).to_have_text("Your offers and tasks")
    expect(back).to_be_hidden()


def test_a_stranger_can_neither_frame_the_app_nor_press_its_back_button(page, web_clients):
    with page.expect_console_message(lambda line: "frame-ancestors" in line.text):
        page.goto(web_clients[2])

    page.goto(web_clients[0])
    page.frame_locator("iframe").get_by_role("link", name="Nearby").click()
    expect(page.get_by_role("button", name="Back")).to_be_visible()
    presses = page.frames[1].evaluate(
        """async (origins) => {
          const { hear } = await import("/static/telegram/bridge.js");
          let presses = 0;
          hear("back_button_pressed", () => presses++);
          const data = JSON.stringify({ eventType: "back_button_pressed" });
          return [
            { source: parent, origin: origins[2], data },
            { source: window, origin: origins[0], data },
            { source: parent, origin: origins[0], data: "not JSON" },
            { source: parent, origin: origins[0], data: "null" },
            { source: parent, origin: origins[0], data },
          ].map((message) => dispatchEvent(new MessageEvent("message", message)) && presses);
        }""",
        [address.partition("/?")[0] for address in web_clients],
    )
    assert presses == [0, 0, 0, 0, 1]


def test_the_android_app_has_a_back_button_only_on_pages_that_answer_it(browser, site, volunteer):
    with signed_in_phone(browser, volunteer, ANDROID_APP, user_agent=ANDROID) as page:
        page.goto(f"{site}/me/route/")
        assert (
            page.evaluate("sessionStorage.web_app_setup_swipe_behavior") == '{"allow_vertical_swipe":false}'
        )
        assert page.evaluate("sessionStorage.web_app_setup_back_button") == '{"is_visible":true}'
        page.evaluate(PRESS_BACK)
        expect(page).to_have_url(f"{site}/me/")

        page.goto(f"{site}/me/route/")
        assert page.goto(f"{site}/me/offers/999/fix/").status == 404
        assert page.evaluate("sessionStorage.web_app_setup_back_button") == '{"is_visible":false}'


def test_in_the_android_app_the_page_takes_the_photo_itself(browser, site, volunteer, fix):
    with signed_in_phone(browser, volunteer, ANDROID_APP, user_agent=ANDROID) as page:
        page.goto(f"{site}/me/offers/{fix.pk}/fix/")
        camera, shutter = page.locator("[capture]"), page.get_by_role("dialog").get_by_text("Take a photo")
        page.evaluate("window.isCameraRefused = true")
        camera.click()
        expect(page.get_by_role("alert")).to_contain_text("The camera could not be opened")

        page.evaluate("window.isCameraRefused = false")
        camera.click()
        expect(shutter).to_be_enabled()
        page.evaluate(PRESS_BACK)
        expect(page.locator("dialog")).to_have_count(0)
        assert not page.evaluate("camera.active")

        camera.click()
        shutter.click()
        expect(page.locator(".previews img")).to_have_count(1)
        assert not page.evaluate("camera.active")
        page.get_by_role("button", name="Send").click()
        expect(page.get_by_role("status")).to_contain_text("is fixed")
    assert [(photo.width, photo.height) for photo in fix.task.problem.photos.all()] == [(640, 480)]


@pytest.mark.parametrize("has_script", [True, False])
def test_a_phones_browser_sends_a_photo_from_the_camera_and_one_from_the_gallery(
    browser, site, volunteer, fix, has_script
):
    with signed_in_phone(browser, volunteer, java_script_enabled=has_script) as page:
        page.goto(f"{site}/me/offers/{fix.pk}/fix/")
        for label, capture, colour in [
            ("Take a photo", "environment", "red"),
            ("Choose photos", None, "blue"),
        ]:
            with page.expect_file_chooser() as opened:
                page.get_by_label(label).click()
            assert opened.value.element.get_attribute("capture") == capture
            opened.value.set_files(picture(colour))
        if has_script:
            expect(page.locator(".previews img")).to_have_count(2)
        page.get_by_role("button", name="Send").click()
        expect(page.get_by_role("status")).to_contain_text("is fixed")
    assert fix.task.problem.photos.count() == 2


def test_a_survey_is_answered_from_the_camera_without_javascript(browser, site):
    volunteer = standing_at(0)
    make_survey(0.1, answer_kind="photo")
    run_jobs()
    with signed_in_phone(browser, volunteer, java_script_enabled=False) as page:
        page.get_by_role("link", name="Answer with a photo").click()
        expect(page.get_by_label("Choose a photo")).to_be_visible()
        page.get_by_label("Take a photo").set_input_files(picture("red"))
        page.get_by_role("button", name="Send").click()
        expect(page.get_by_role("status")).to_have_text("Thank you for your help!")
    assert Answer.objects.get().photo
