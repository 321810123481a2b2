"""How long a stranger waits for the answer to /help, while others keep the site busy or a server hangs.

    python -m benchmarks.waiting_chats [--production] [--only PATTERN]

The cases are idle, wave, slow, albums, mail and store. It runs the real processes against the sandbox, with
Telegram's rates on, and knows the site only by phones, HTTP and commands. It fails if somebody waits for a
minute, if a load does not end, or if a chat's messages took effect out of order.
"""

import argparse
import json
import os
import re
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import httpx

from benchmarks.heavy_load import picture
from benchmarks.slow_servers import MailServer, PhotoStore, SlowSandbox
from bots.sandbox.phones import Phone
from bots.sandbox.rules import Upload
from tests.processes import Parts, Services, environment_for

PATIENCE = 60
BETWEEN_STRANGERS = 0.53  # In step with no timer of the site's.
HANG_SECONDS = 8
WAVE, ALBUMS, ALBUM, MESSAGES = 10, 50, 10, 200
Place = tuple[float, float]


class Failed(Exception):
    pass


@dataclass
class Site:
    sandbox: SlowSandbox
    web: httpx.Client
    folder: Path
    mail: MailServer
    store: PhotoStore | None
    idle_wait: float = 0
    _neighbourhoods: Iterator[int] = field(default_factory=lambda: iter(range(100)))

    def new_place(self) -> Place:
        """Out of reach of the volunteers at every earlier one."""
        return 40 + next(self._neighbourhoods) / 5, -74

    def health(self) -> str:
        try:
            return " ".join(self.web.get("/healthz").json()["faults"]) or "ok"
        except httpx.TransportError:
            return "no answer"


@contextmanager
def running_site(production: bool, *, in_s3: bool) -> Iterator[Site]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with ExitStack() as stack:
        enter = stack.enter_context
        folder, sandbox = Path(enter(tempfile.TemporaryDirectory())), enter(SlowSandbox())
        mail, store = enter(MailServer()), enter(PhotoStore()) if in_s3 else None
        environment = environment_for(folder, sandbox, enter(Services(production)))
        os.environ.clear()  # Of the developer's settings, and the last site's.
        os.environ.update(
            environment,
            DJANGO_SETTINGS_MODULE="benchmarks.counted_settings",
            EMAIL_URL=mail.url,
            FLAGFIX_STORAGE_URL=store.url if store else "",
            AWS_EC2_METADATA_DISABLED="true",
        )
        campaign = f"campaign default --policy fix-dist --set k={WAVE} --set staff_email=staff@example.org"
        subprocess.run(
            [sys.executable, "-m", "flagfix", *campaign.split()], check=True, stdout=subprocess.PIPE
        )
        web = enter(httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=3))
        enter(Parts(f"web --port {port}", "bot", "beat", "worker"))
        site = Site(sandbox, web, folder, mail, store)
        wait_for(lambda: site.health() == "ok", "the site to start")
        warm_up(site)
        yield site


def warm_up(site: Site) -> None:
    """One flag and its offer, so that no case pays for an import or finds a process still starting."""
    place = site.new_place()
    (helper,) = volunteers(site, [place])
    ready_to_send(site, [place])[0].press("Send")
    wait_for(lambda: helper.find("Accept"), "the first offer")


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise Failed(f"gave up after {PATIENCE} s of waiting for {what}")
        time.sleep(0.1)


def all_see(phones: list[Phone], label: str) -> None:
    wait_for(lambda: all(phone.find(label) for phone in phones), f"the button {label}")


def volunteers(site: Site, homes: list[Place]) -> list[Phone]:
    phones = [site.sandbox.phone() for _ in homes]
    for phone in phones:
        phone.say("/volunteer")
    wait_for(lambda: all(phone.messages for phone in phones), "an answer to /volunteer")
    for phone, home in zip(phones, homes, strict=True):
        phone.press_data("join")
        phone.send_location(*home)
    wait_for(lambda: all("Welcome" in phone.last.text for phone in phones), "volunteers to join")
    return phones


def ready_to_send(site: Site, places: list[Place], category: str = "Litter") -> list[Phone]:
    """Citizens whose flags have a photo and the word "Look", and who have only Send left to press."""
    phones = [site.sandbox.phone() for _ in places]
    for phone, place in zip(phones, places, strict=True):
        phone.send_photo(caption="Look")
        phone.send_location(*place)
    all_see(phones, category)
    for phone in phones:
        phone.press(category)
    all_see(phones, "Send")
    return phones


def seconds_pass(seconds: float) -> Callable[[], bool]:
    end = time.monotonic() + seconds
    return lambda: time.monotonic() > end


def time_strangers(site: Site, name: str, is_over: Callable[[], object], allowed: int = PATIENCE) -> float:
    """New people say /help until the load is over. Prints their waits, and returns the median."""
    asked: dict[Phone, float] = {}
    start, is_out_of_time = time.monotonic(), seconds_pass(allowed)

    def is_late() -> bool:
        long_ago = time.time() - PATIENCE
        return is_out_of_time() or any(
            at < long_ago and not phone.messages for phone, at in list(asked.items())
        )

    def is_done() -> bool:
        return bool(is_over()) and all(phone.messages for phone in list(asked))

    def watch_health() -> Counter[str]:
        answers = Counter([site.health()])
        while not (is_done() or is_late()):
            time.sleep(0.5)
            answers[site.health()] += 1
        return answers

    with ThreadPoolExecutor(1) as pool:
        health = pool.submit(watch_health)
        while not asked or not (is_over() or is_late()):
            phone = site.sandbox.phone()
            asked[phone] = time.time()
            phone.say("/help")
            time.sleep(BETWEEN_STRANGERS)
    while not (is_done() or is_late()):
        time.sleep(0.1)
    has_ended, now = is_done(), time.time()
    replies = {
        call.params["chat_id"]: call.time
        for call in reversed(site.sandbox.calls)
        if call.status == 200 and "/flag" in call.params.get("text", "")
    }
    waits = [replies.get(phone.id, now) - at for phone, at in asked.items()]
    median, unanswered = statistics.median(waits), sum(phone.id not in replies for phone in asked)
    beside = f" (idle: {site.idle_wait:.3f} s)" if site.idle_wait else ""
    print(f"{name}: median {median:.3f} s{beside}, worst {max(waits):.3f} s", end="")
    print(f", for {len(waits)} strangers in {time.monotonic() - start:.0f} s")
    for answer, times in health.result().items():
        print(f"  /healthz, {times} times: {answer}")
    if unanswered:
        raise Failed(f"gave up with {unanswered} unanswered, so the true waits are longer")
    if not has_ended:
        raise Failed("gave up: the strangers were answered, but the load was not over")
    return median


def idle(site: Site) -> None:
    tally, seconds = site.folder / "bot-queries", 5
    time.sleep(1)
    before = tally.stat().st_size
    if not before:
        raise Failed("the bot's queries are not being counted")
    time.sleep(seconds)
    print(f"The idle bot makes {(tally.stat().st_size - before) / seconds:.1f} queries a second")


def wave(site: Site) -> None:
    place = site.new_place()
    asked = volunteers(site, [place] * WAVE)
    (citizen,) = ready_to_send(site, [place])
    time.sleep(1)  # Until the rates let the whole wave go at once.
    seen = len(site.sandbox.calls)
    citizen.press("Send")
    all_see(asked, "Accept")
    uploads = sum(isinstance(call.params.get("photo"), Upload) for call in site.sandbox.calls[seen:])
    shown = sum(bool(phone.last.photo) for phone in asked)
    print(f"A wave of {WAVE}: {shown} got the photo, in {uploads} uploads")


def slow(site: Site) -> None:
    """Their words all join one flag, so its description shows the order in which they were handled."""
    sandbox, place = site.sandbox, site.new_place()
    (chatty,) = ready_to_send(site, [place])
    with sandbox.api.changed:  # So that they all arrive together.
        sandbox.slow_path = chatty.send_photo(caption="0").file.path
        for number in range(1, MESSAGES + 1):
            chatty.say(str(number))
        chatty.press("Send")
    wait_for(sandbox.is_holding.is_set, "the download to start")
    is_released = seconds_pass(HANG_SECONDS)
    flagged: list[dict] = []

    def is_over() -> bool:
        if is_released() and not flagged:
            sandbox.release.set()
            near = {"near": "{},{}".format(*place), "km": 1}
            flagged.extend(site.web.get("/api/v1/problems/", params=near, timeout=10).json()["results"])
        return bool(flagged)

    time_strangers(site, f"{MESSAGES} messages behind a download of {HANG_SECONDS} s", is_over)
    chatty.block()  # At Telegram's rate, their replies would run on through the next cases.
    if flagged[0]["description"].split() != ["Look", *map(str, range(MESSAGES + 1))]:
        raise Failed(f"the chat's order was not kept: {flagged[0]['description']!r}")
    print("  The chat's order was kept")


def albums(site: Site) -> None:
    """Each album is followed by /mydata, which must list all its photos. Their heights tell them apart."""
    heights = [960 - number for number in range(ALBUM)]
    photos = [picture((1280, height), "JPEG") for height in heights]  # As large as Telegram leaves them.
    phones = [site.sandbox.phone() for _ in range(ALBUMS)]
    with site.sandbox.api.changed:
        for phone in phones:
            phone.send_album(photos)
            phone.say("/mydata")

    def export_of(phone: Phone) -> bytes | None:
        return next((message.document for message in phone.messages if message.document), None)

    # Photos are cleaned one at a time, so these take about a minute even when nobody waits for them.
    name = f"{ALBUMS} albums of {ALBUM} at once"
    time_strangers(site, name, lambda: all(map(export_of, phones)), allowed=2 * PATIENCE)
    for phone in phones:
        stored = [photo["height"] for photo in json.loads(export_of(phone)).get("problems.photo", [])]
        if stored != heights:
            raise Failed(f"a chat's order was not kept: its photos' heights are {stored}")
    print("  Each chat's order was kept")


def mail(site: Site) -> None:
    ready_to_send(site, [site.new_place()], "Danger")[0].press("Send")
    wait_for(lambda: site.mail.has_a_caller, "the alert to be tried")
    time_strangers(site, "The mail server hangs", seconds_pass(HANG_SECONDS))


def store(site: Site) -> None:
    """Four waves are more than the bot sends at once, and five photos more than it downloads at once."""
    assert site.store
    places = [site.new_place() for _ in range(4)]
    volunteers(site, places * WAVE)
    citizens = ready_to_send(site, places)
    site.store.hang()
    for citizen in citizens:
        citizen.press("Send")
    wait_for(lambda: site.store.unanswered, "an offer's photo to be read")
    for _ in range(5):
        site.sandbox.phone().send_photo()
    time_strangers(site, "The photo store hangs", seconds_pass(HANG_SECONDS))


# The last two leave something hanging.
CASES = [idle, wave, slow, albums, mail, store]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--production", action="store_true", help="on a PostGIS and a Redis of its own")
    parser.add_argument("--only", default="", help="a pattern for the names of the cases to run")
    options = parser.parse_args()
    if not (cases := [case for case in CASES if re.search(options.only, case.__name__)]):
        parser.error(f"no case matches {options.only!r}")
    sys.stdout.reconfigure(line_buffering=True)
    site, failed = None, []
    with ExitStack() as running:
        for case in cases:
            try:
                if site is None or case is store:
                    running.close()
                    site = running.enter_context(running_site(options.production, in_s3=case is store))
                    site.idle_wait = time_strangers(site, "Idle", seconds_pass(4))
                case(site)
            except Failed as failure:
                print(f"  FAILED, {case.__name__}: {failure}")
                failed.append(case.__name__)
                site = None  # Its backlog would spoil the next case.
    if failed:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
