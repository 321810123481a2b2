import httpx
import pytest

from bots.demo.page import Page
from bots.demo.town.life import Town
from bots.sandbox import pictures

UPLOAD = {"Content-Type": "application/octet-stream"}


@pytest.fixture
def browser(telegram):
    phones = {"citizen": telegram.phone(), "volunteer": telegram.phone(name="Volunteer")}
    telegram.page = Page(Town(telegram, 1), phones, {}, {"username": "admin", "password": "secret"})
    with httpx.Client(base_url=telegram.url, trust_env=False) as client:
        yield client


def chat(browser):
    return browser.get("/state").json()["phones"]["citizen"]["messages"]


def test_typed_markup_is_shown_as_text_and_reaches_the_bot_as_typed(browser, telegram):
    browser.post("/phones/citizen/say", json={"text": "<img src=x>"})
    assert chat(browser)[0]["html"] == "&lt;img src=x&gt;"
    assert telegram.updates[0]["message"]["text"] == "<img src=x>"


def test_a_picture_goes_as_a_photo_and_any_other_upload_as_a_file_that_only_downloads(browser):
    for name, data in [("a.jpg", pictures.sample("litter")), ("a.html", b"<script></script>")]:
        browser.post("/phones/citizen/upload", params={"name": name}, content=data, headers=UPLOAD)
    photo, file = chat(browser)
    assert browser.get(photo["photo"]).headers["Content-Type"] == "image/jpeg"
    assert browser.get(file["file"]["url"]).headers["Content-Type"] == "application/octet-stream"


@pytest.mark.parametrize(
    ("action", "body", "reason"),
    [
        ("say", {"text": " "}, "cannot do that"),
        ("say", {"text": "x" * 4097}, "at most 4,096"),
        ("say", [], "cannot do that"),
        ("place", {"lat": 91, "lon": 0}, "not on Earth"),
        ("press", {"message": 9, "data": "x"}, "cannot do that"),
    ],
)
def test_what_a_phone_cannot_send_is_refused_with_the_reason(browser, telegram, action, body, reason):
    answer = browser.post(f"/phones/citizen/{action}", json=body)
    assert (answer.status_code, reason in answer.text, telegram.updates) == (400, True, [])


@pytest.mark.parametrize("action", ["say", "upload"])
def test_another_sites_form_cannot_work_a_phone(browser, telegram, action):
    form = {"content": '{"text": "hi"}', "headers": {"Content-Type": "text/plain"}}
    assert (browser.post(f"/phones/citizen/{action}", **form).status_code, telegram.updates) == (415, [])


def test_only_the_pages_own_assets_are_served(browser):
    assert browser.get("/assets/sandbox.js").status_code == 200
    assert browser.get("/assets/..%2Fpage.py").status_code == 404
