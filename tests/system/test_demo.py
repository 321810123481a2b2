import re
import signal

from playwright.sync_api import expect

from bots.sandbox import pictures

PATIENCE_MS = 60_000
WORDS = "<b>Bags</b> & <img src=x> by the bench"


def open_offer(page, subject):
    """Gives the page that the link of the newest such mail opens."""
    page.bring_to_front()
    page.locator("#mailbox button", has_text=subject).first.click()
    mail = page.frame_locator("#mailbox iframe")
    expect(mail.get_by_role("heading")).to_contain_text(subject, timeout=PATIENCE_MS)
    expect(mail.locator("img")).not_to_have_js_property("naturalWidth", 0)
    with page.context.expect_page() as opened:
        mail.get_by_role("link", name="Accept or decline").click()
    return opened.value


def verify_and_fix_by_email(page):
    """Gives the problem's number."""
    offer = open_offer(page, "Could you verify")
    offer.get_by_role("button", name="Accept").click()
    offer.get_by_role("button", name="It's there").click()
    offer = open_offer(page, "could you fix it too")
    number = re.search(r"#(\d+)", offer.inner_text("main"))[1]
    offer.get_by_role("button", name="Accept").click()
    offer.get_by_text("Fixed", exact=True).click()
    photo = {"name": "tidy.jpg", "mimeType": "image/jpeg", "buffer": pictures.sample("tidy")}
    offer.set_input_files("input[type=file]", photo)
    offer.get_by_role("button", name="Send").click()
    offer.get_by_text("Your answer has been recorded").wait_for()
    page.bring_to_front()
    return number


def test_a_newcomer_who_follows_the_guide_reaches_a_fixed_problem(
    flagfix, port, site, page, tmp_path, is_alive
):
    real = tmp_path / "real.sqlite3"
    (tmp_path / ".env").write_text(f"DATABASE_URL=sqlite:///{real}\n")
    demo = flagfix("demo", "--port", port)
    faults = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.goto(demo.wait_for(r"Open (\S+)")[1])

    def follow(phone, label):
        page.locator(f"#{phone} .next", has_text=label).click()

    follow("citizen", "Location")
    page.get_by_text("Pick a spot in your street").click()
    follow("citizen", "Litter")
    follow("citizen", "Photo")
    page.get_by_label("Caption").fill(WORDS)
    follow("photo", "Litter")
    follow("citizen", "Send")
    follow("volunteer", "Accept")
    expect(page.locator("#volunteer .chat")).to_contain_text(WORDS)
    follow("volunteer", "It's there")
    follow("volunteer", "Accept")
    follow("volunteer", "Fixed")
    follow("volunteer", "Photo")
    follow("photo", "Tidy")
    follow("citizen", "Looks good")
    expect(page.locator("#stages .done")).to_have_count(4, timeout=PATIENCE_MS)

    assert site.get(f"/api/v1/problems/{verify_and_fix_by_email(page)}/").json()["status"] == "fixed"
    problems = site.get("/api/v1/problems/").json()["results"]
    assert [each["status"] for each in problems if each["description"] == WORDS] == ["fixed"]
    expect(page.locator("#feed")).to_contain_text(re.compile(r"Neighbour \d+ verified"), timeout=PATIENCE_MS)
    for news in ("answered the survey", "ticked off a stop"):
        expect(page.locator("#feed")).to_contain_text(news, timeout=2 * PATIENCE_MS)
    # Playwright tries to run scripts of its own in the mail's frame, which allows none.
    assert not [fault for fault in faults if not re.match(r"Blocked script execution in '\S+/mail/", fault)]

    parts = demo.parts()
    assert demo.finish(signal.SIGINT) == 0
    assert not any(map(is_alive, parts.values()))
    assert "Traceback" not in demo.stdout + demo.stderr
    assert not real.exists()
    assert not (tmp_path / "flagfix-data").exists()
    assert not list((tmp_path / "temp").iterdir())
