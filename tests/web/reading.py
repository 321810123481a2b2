"""People who use the site as its readers do: by the links in their messages and the buttons on its pages."""

import re
from html.parser import HTMLParser
from urllib.parse import urlsplit

from django.test import Client

from flagfix.core.people.models import Person
from tests.town import Town, north, send_emails
from tests.web.helpers import words


def text_of(message):
    return message.get_body(["plain"]).get_content().replace("\r\n", "\n")


def first_link(text):
    return re.search(r"https?://\S+", text)[0]


def code_in(text):
    return re.search(r"(?<![\w/])\d{6,8}(?![\w/])", text)[0]


class Controls(HTMLParser):
    """A page's buttons and links by their labels, each with what pressing it would send."""

    def __init__(self, page):
        super().__init__()
        self.found, self._form, self._open = [], None, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        has = dict(attributes)
        if tag == "form":
            self._form = {"action": has.get("action"), "fields": {}}
        elif tag == "input" and self._form and "name" in has and has.get("type") not in ("file", "checkbox"):
            self._form["fields"][has["name"]] = has.get("value") or ""
        elif tag == "a" or (tag == "button" and self._form and has.get("type") != "button"):
            self._open = {"label": "", "form": self._form if tag == "button" else None, **has}
            self.found.append(self._open)

    def handle_data(self, data):
        if self._open:
            self._open["label"] += data

    def handle_endtag(self, tag):
        if tag in ("a", "button"):
            self._open = None
        elif tag == "form":
            self._form = None

    def named(self, label):
        return next((each for each in self.found if " ".join(each["label"].split()) == label), None)


class Browser:
    """A browser without scripts."""

    def __init__(self, client=None):
        self.client = client or Client(enforce_csrf_checks=True)

    def open(self, url):
        parts = urlsplit(url)
        return self._arrive(self.client.get, parts.path + (f"?{parts.query}" if parts.query else ""))

    def has(self, label):
        return Controls(self.page.text).named(label) is not None

    def press(self, label, **typed):
        control = Controls(self.page.text).named(label)
        assert control, f"No {label!r} in: {self.words}"
        if not (form := control["form"]):
            return self.open(control["href"])
        own = {control["name"]: control["value"]} if "name" in control else {}
        return self._arrive(self.client.post, form["action"] or self.path, form["fields"] | own | typed)

    @property
    def words(self):
        return words(self.page)

    def _arrive(self, method, path, *data):
        self.page = Town.committing(lambda: method(path, *data, follow=True))
        self.path = self.page.redirect_chain[-1][0] if self.page.redirect_chain else path
        return self


class Mailbox:
    """Somebody with an address at the test's mail server, and a browser."""

    def __init__(self, server, address):
        self.server, self.address, self.browser = server, address, Browser()

    @property
    def mail(self):
        send_emails()
        return self.server.to(self.address)

    @property
    def last(self):
        return text_of(self.mail[-1])

    @property
    def person(self):
        return Person.objects.get(contacts__address=self.address)

    def follow_link(self):
        """In a browser that is not signed in."""
        return Browser().open(first_link(self.last))

    def ask_to_join(self, km=0.2, name="Volunteer", page="/join/"):
        place = "{:.6f}, {:.6f}".format(*north(km))
        return self.browser.open(page).press("Join", name=name, email=self.address, place=place)

    def join(self, km=0.2, **details):
        self.ask_to_join(km, **details)
        self.browser.open(first_link(self.last)).press("Join")
        return self
