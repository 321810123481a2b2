"""Has release 0.1 stop in mid-conversation, and writes `backup.zip` and `outside.json`.

To run it, unpack `git archive ba82908` into a folder, copy this file and `../past.py` into its
`tests/release/`, and run `pytest tests/release/make.py` there: it writes the two files beside itself.
"""

import base64
import json
import time
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.test import Client
from django.utils import timezone, translation
from flagfix.dispatch.jobs import sweep
from flagfix.outbox.models import Message, State
from flagfix.people.models import Person
from flagfix.problems.models import Problem
from flagfix.repairs.moderation import merge_problem
from flagfix.repairs.outcomes import resolve_problem, verify_problem
from tests.places.campaigns import make_round, make_survey

from flagfix.campaigns.models import Category
from tests.release.past import go_back_to
from tests.town import north
from tests.web.helpers import jpeg, link_in, upload, value_of

HERE = Path(__file__).parent
# Long ago, so that the test cannot come to depend on the fixture being fresh.
START = datetime(2025, 6, 3, 10, tzinfo=UTC)
SECRET_KEY = "only for the test of an upgrade"
# In km north of the square: so far apart that nobody is asked about another's problem.
OFFERED, ACCEPTED, FIXING, BLOCKED, SURVEY, ROUTE, ROUTE_OFFERED, *ELSEWHERE = range(0, 1000, 40)


class Story:
    def __init__(self, town, mailbox):
        self.town, self.mailbox = town, mailbox
        self.people, self.problems, self.browsers = {}, {}, {}
        self.clerk = User.objects.create(username="clerk", is_staff=True)
        self.group = town.sandbox.group(member=town.sandbox.phone(6_000_000_000, "staff"))
        self._ids = count(6_000_000_001)  # Apart from those that a new sandbox gives out.
        self._spots = iter(ELSEWHERE)

    def citizen(self, name, **details):
        self.people[name] = self.town.citizen(user_id=next(self._ids), name=name, **details)
        return self.people[name]

    def volunteer(self, name, km):
        resident = self.citizen(name)
        resident.say("/volunteer")
        resident.phone.press_data("join")
        resident.send_location(*north(km))
        return resident

    def drafter(self, name):
        """Has given the place and the category, and has been asked for a photo."""
        resident = self.citizen(name)
        resident.say("/flag")
        resident.send_location(*north(next(self._spots)))
        resident.press("Graffiti")
        return resident

    def flag_in_chat(self, name, km):
        reporter = self.citizen(f"reporter of {name}")
        reporter.say("/flag")
        reporter.send_location(*north(km))
        reporter.press("Litter")
        reporter.send_photo(jpeg(), caption=f"The {name} heap")
        reporter.press("Send")
        self.problems[name] = Problem.objects.latest("id")

    def flag_on_web(self, name, km=None, category="litter", browser=None, **fields):
        place = "{}, {}".format(*north(next(self._spots) if km is None else km))
        form = {"category": category, "place": place, "description": f"The {name} heap"}
        assert (browser or Client()).post("/flag/", form | fields).status_code == 302
        self.problems[name] = Problem.objects.latest("id")
        return self.problems[name]

    def ask_for_news(self, name, address, language="en"):
        Client(headers={"Accept-Language": language}).post(self.problems[name].url, {"email": address})
        translation.deactivate()

    def confirm(self, address):
        self.town.settle()
        email = [each for each in self.mailbox if each.to == [address]][-1]
        assert Client().post(link_in(email.body, "/confirm/")).status_code == 200

    def follow(self, name, address, language="en"):
        self.ask_for_news(name, address, language)
        self.confirm(address)

    def while_all_is_well(self):
        self.town.ask_nearest(2)
        self.town.configure(staff_chat_id=self.group.id, staff_email="staff@example.org")
        Category.objects.filter(slug="pothole").update(contact_email="roads@example.org")
        self.repairs()
        self.followers()
        self.surveys_and_rounds()
        self.standing()
        self.scenes_to_be_cut_short()

    def repairs(self):
        self.volunteer("asked", OFFERED + 0.1)
        self.volunteer("rival", OFFERED + 0.2)
        self.flag_in_chat("offered", OFFERED)

        taker = self.volunteer("taker", ACCEPTED)
        self.flag_in_chat("accepted", ACCEPTED)
        taker.press("Accept")

        fixer = self.volunteer("fixer", FIXING)
        browser = self.browsers["reporter"] = Client()
        self.flag_on_web("fixing", FIXING, browser=browser, email="reporter@example.org")
        self.confirm("reporter@example.org")
        fixer.verify()
        fixer.press("Accept")
        fixer.press("Fixed")

        self.drafter("drafter")

    def followers(self):
        self.flag_on_web("fixed", browser=self.browsers["reporter"], email="reporter@example.org")
        self.confirm("reporter@example.org")
        resolve_problem(self.problems["fixed"], self.clerk)

        self.follow("offered", "spanish@example.org", "es")
        self.follow("accepted", "spanish@example.org", "es")
        self.ask_for_news("offered", "unconfirmed@example.org")

        self.flag_on_web("duplicate")
        self.follow("duplicate", "merged@example.org")
        merge_problem(self.problems["duplicate"], self.problems["offered"], self.clerk)

        self.flag_on_web("pothole", category="pothole")
        self.follow("pothole", "reader@example.org")
        self.follow("pothole", "leaver@example.org")

    def surveys_and_rounds(self):
        self.volunteer("surveyed", SURVEY + 0.1)
        make_survey(SURVEY, SURVEY + 0.2, reward_unit="points")

        walker = self.volunteer("walker", ROUTE)
        make_round(ROUTE + 0.2, ROUTE + 0.4, ROUTE + 0.6)
        walker.say("/round 3")
        walker.press("1. Done")

        self.volunteer("invited", ROUTE_OFFERED)
        make_round(ROUTE_OFFERED + 0.2, ROUTE_OFFERED + 0.4, slug="beds", name="Beds", offered_stops=2)
        self.town.settle()

    def standing(self):
        self.volunteer("blocker", BLOCKED).block()

        for name in ("banned", "banned and erased"):
            self.citizen(name).say("/start")
            Person.objects.filter(pk=self.people[name].person.pk).update(banned=True)
        self.people["banned and erased"].say("/forget")
        self.people["banned and erased"].press("Yes")

        taker, browser = self.people["taker"], Client()
        taker.say("/me")
        browser.get(link_in(taker.last.text, "/me/enter/"))
        self.browsers["taker"] = browser
        self.people["asked"].say("/me")

    def scenes_to_be_cut_short(self):
        for name in ("accepter", "stored press"):
            self.volunteer(name, km := next(self._spots))
            self.flag_in_chat(name, km)
        self.unsent_offers = {name: next(self._spots) for name in ("unasked", "early bird")}
        for name, km in self.unsent_offers.items():
            self.volunteer(name, km)
        self.people["early bird"].say("/me")
        for name in ("skipper", "stored photo"):
            self.drafter(name)
        self.citizen("exporter").say("/start")
        self.citizen("forgotten").say("/forget")

    def while_nothing_is_sent(self):
        town = self.town
        town.settle = lambda: (town.receive(), sweep())

        cut_off = self.citizen("cut off")
        cut_off.say("/help")
        town.sandbox.fail(chat_id=cut_off.id, timeout=True)
        town.sender.step()
        assert Message.objects.get(state=State.SENDING).chat_id == cut_off.id

        self.people["accepter"].press("Accept")
        self.people["skipper"].press("Skip")
        self.people["exporter"].say("/mydata")
        self.people["forgotten"].press("Yes")

        for name, km in self.unsent_offers.items():
            self.flag_on_web(name, km, photo=upload())
        town.settle()
        # Accepting on the page an offer whose message has not left makes an edit of an unsent message.
        early_bird, browser = self.people["early bird"], Client()
        browser.get(link_in(early_bird.last.text, "/me/enter/"))
        form = {"token": value_of(browser.get("/me/settings/"), "token"), "action": "accept"}
        browser.post(f"/me/offers/{early_bird.offers.get().pk}/", form)
        assert Message.objects.filter(state=State.PENDING, edits__state=State.PENDING).exists()

        self.flag_on_web("danger", category="danger")
        verify_problem(self.problems["pothole"], self.clerk)
        self.ask_for_news("accepted", "newcomer@example.org")

    def while_nothing_is_handled(self):
        self.people["stored press"].phone.press("Decline")
        self.people["stored photo"].phone.send_photo(jpeg())
        self.people["stored photo"].phone.say("Paint on the wall")
        self.citizen("stored stranger", language="uk").phone.say("/start")
        while self.town.poller.poll(0):
            pass

    def outside(self):
        """What Telegram, mailboxes and browsers hold."""
        phones = self.people | {"staff": self.group}
        files = self.town.sandbox.api.files.by_id.values()
        return {
            "stopped_at": timezone.now().isoformat(),
            "secret_key": SECRET_KEY,
            "last_update_id": self.town.sandbox.updates[-1]["update_id"],
            "problems": {name: problem.pk for name, problem in self.problems.items()},
            "photos": {
                file.id: file.details | {"data": base64.b64encode(file.data).decode()} for file in files
            },
            "chats": {name: _chat(phone) for name, phone in phones.items()},
            "emails": [
                {"to": each.to[0], "subject": each.subject, "body": each.body} for each in self.mailbox
            ],
            "cookies": {
                name: {key: morsel.value for key, morsel in browser.cookies.items()}
                for name, browser in self.browsers.items()
            },
        }


def _chat(phone):
    messages = [
        {
            "from_bot": message.from_bot,
            "is_editable": message.is_editable,
            "content": {
                key: value
                for key, value in message.payload.items()
                if key not in ("message_id", "from", "chat", "date", "entities", "caption_entities")
            },
        }
        for message in phone.chat.messages.values()
    ]
    language = phone.user.get("language_code")
    return {"id": phone.id, "language": language, "blocked": phone.chat.closed, "messages": messages}


@pytest.mark.django_db(transaction=True)
def test_make(town, settings, mailoutbox, monkeypatch):
    assert Person.__module__ == "flagfix.people.models", "This is not release 0.1."
    go_back_to(START, monkeypatch)
    settings.SECRET_KEY, town.sandbox.api.clock = SECRET_KEY, time.time

    story = Story(town, mailoutbox)
    story.while_all_is_well()
    story.while_nothing_is_sent()
    story.while_nothing_is_handled()

    call_command("backup", HERE / "backup.zip")
    (HERE / "outside.json").write_text(json.dumps(story.outside(), ensure_ascii=False) + "\n")
