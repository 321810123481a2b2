"""A running system under load, against the sandbox with Telegram's rates on.

    python -m benchmarks.busy_town [--production] [--seconds N]

First, the time from Send to the first offer: at one flag a second in a quiet town, then at five a second
while fifty live locations a second arrive. Then a backlog of news is sent by two bots and two workers, while
somebody asks for /help.
"""

import argparse
import os
import random
import statistics
import tempfile
import time

import django

from bots.sandbox.server import Sandbox
from tests.processes import Parts, Services, environment_for

VOLUNTEERS = 600
TELEGRAM_RATE = 30
PATIENCE = 120
dice = random.Random(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--production", action="store_true", help="on a PostGIS and a Redis of its own")
    parser.add_argument("--seconds", type=int, default=20)
    options = parser.parse_args()
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox() as sandbox,
        Services(options.production) as services,
    ):
        os.environ.update(environment_for(folder, sandbox, services))
        django.setup()
        volunteers = found_a_town(sandbox)
        with Parts("bot", "bot #2", "beat", "worker", *["worker #2"] * options.production):
            for phone in volunteers:
                phone.send_location(*anywhere(), live_period=3600)
            assert sandbox.wait_until(lambda: all(phone.messages for phone in volunteers), PATIENCE)
            first_offers(sandbox, volunteers, flags=1, moves=0, seconds=options.seconds // 2)
            first_offers(sandbox, volunteers, flags=5, moves=50, seconds=options.seconds)
            backlog(sandbox, volunteers)


def anywhere() -> tuple[float, float]:
    return 40.7 + dice.uniform(0, 0.05), -74 + dice.uniform(0, 0.07)


def found_a_town(sandbox: Sandbox) -> list:
    from flagfix.core.dispatch.volunteers import set_home
    from flagfix.lib.command import prepare_database  # These need Django to be set up.
    from tests.factories import make_person

    prepare_database()
    phones = [sandbox.phone() for _ in range(VOLUNTEERS)]
    for phone in phones:
        set_home(make_person(phone.id, name="Citizen"), *anywhere())
    return phones


def ready_to_send(sandbox: Sandbox, count: int) -> dict[str, object]:
    """Citizens who have only Send left to press, by the words of their flags."""
    from bots.dialogue.models import Draft
    from flagfix.campaigns.models import Category
    from tests.factories import make_person

    phones = {}
    for phone in [sandbox.phone() for _ in range(count)]:
        (lat, lon), words = anywhere(), f"Rubbish at number {phone.id}"
        filled = {"category": Category.objects.get(slug="litter"), "passed": ["duplicates", "photo"]}
        Draft.objects.create(person=make_person(phone.id), lat=lat, lon=lon, words=[[0, words]], **filled)
        phone.say("/flag")
        phones[words] = phone
    assert sandbox.wait_until(lambda: all(phone.messages for phone in phones.values()), PATIENCE)
    time.sleep(2)
    return phones


def first_offers(sandbox: Sandbox, volunteers: list, flags: int, moves: int, seconds: int) -> None:
    citizens = ready_to_send(sandbox, flags * seconds)
    agenda = [(dice.uniform(0, seconds), words) for words in citizens]
    agenda += [(dice.uniform(0, seconds), "") for _ in range(moves * seconds)]
    sent, start, seen = {}, time.time(), len(sandbox.calls)
    for moment, words in sorted(agenda):
        time.sleep(max(start + moment - time.time(), 0))
        if words:
            sent[words] = time.time()
            citizens[words].press("Send")
        else:  # A few steps, as a phone in a pocket reports them.
            phone = dice.choice(volunteers)
            lat, lon = phone._live_location().location
            phone.move(lat + dice.gauss(0, 0.0003), lon + dice.gauss(0, 0.0003))
    waits: dict[str, float] = {}
    while len(waits) < len(sent):
        assert time.time() < start + seconds + PATIENCE, "Some flags drew no offer."
        time.sleep(0.5)
        offers = [call for call in sandbox.calls[seen:] if "Could you" in call.params.get("text", "")]
        waits = {
            words: call.time - at
            for call in reversed(offers)
            for words, at in sent.items()
            if words in call.params["text"]
        }
    median, slow = (
        statistics.median(waits.values()),
        statistics.quantiles(waits.values(), n=20, method="inclusive")[-1],
    )
    print(f"{flags} flags and {moves} moves a second: median {median:.2f} s to an offer, 95% in {slow:.2f} s")


def backlog(sandbox: Sandbox, volunteers: list) -> None:
    from flagfix.core.outbox.models import Notice
    from flagfix.core.outbox.notices import queue

    asker, seen = sandbox.phone(), len(sandbox.calls)
    queue(*(Notice(channel="telegram", address=phone.id, content={"text": "News"}) for phone in volunteers))

    def news() -> list[float]:
        return [call.time for call in sandbox.calls[seen:] if call.params.get("text") == "News"]

    time.sleep(3)
    asked = time.time()
    asker.say("/help")
    asker.wait_for("/flag", PATIENCE)
    reply, left = time.time() - asked, len(volunteers) - len(news())
    while len(news()) < len(volunteers):
        time.sleep(0.5)
    times = news()
    # The first second's worth goes in one burst, which would flatter the rate.
    rate = (len(times) - TELEGRAM_RATE) / (times[-1] - times[0])
    refused = sum(call.status == 429 for call in sandbox.calls)
    print(f"Backlog: {rate:.1f} a second, {rate / TELEGRAM_RATE:.0%} of the limit; {refused} answers of 429")
    print(f"A reply took {reply:.2f} s, with {left} news messages still waiting")


if __name__ == "__main__":
    main()
