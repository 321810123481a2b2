"""People who answer whatever their devices show, repeats and all, as each channel lets them."""

import random
import re
from collections import defaultdict

from bots.sandbox import pictures
from flagfix import clock
from flagfix.lib import tokens

CHATS = ("telegram", "whatsapp")
PICTURE = pictures.sample("litter", 1)
# For each button that a message or a page may have: what to press, and how often. None ignores it.
CHOICES = {
    "Litter": {"Litter": 4, "Pothole": 1},
    "New problem": {"New problem": 1},
    "Skip": {"Skip": 1},
    "Send": {"Send": 1},
    "Accept": {"Accept": 6, "Decline": 3, None: 1},
    "It's there": {"It's there": 16, "Not there": 2, "Give back": 1, None: 1},
    "Fixed": {"Fixed": 8, "Needs the city": 1, "Give back": 1},
    "Looks good": {"Looks good": 8, "Still there": 1, None: 1},
    "check again": {"check again": 1, None: 1},
    "My fix": {"My fix": 1},
}
# The same, for each word that a text may ask for.
REPLIES = {
    "YES": {"YES": 6, "NO": 3, None: 1},
    "THERE": {"THERE": 16, "GONE": 2, "BACK": 1, None: 1},
    "FIXED": {"FIXED": 8, "THERE": 1, None: 1},
}
DOUBLE_TAPS = 0.1


class Somebody:
    def __init__(self, devices, browser, seed):
        """`devices` are in their order of choice."""
        self.devices, self.browser, self.dice = devices, browser, random.Random(seed)
        self.pressed_send = False
        #: From when they are owed news of their flag.
        self.follows_since = None
        #: By offer, the devices on which they were asked to take it.
        self.asked_on = defaultdict(set)
        self._read = set()

    def flag(self, words, place):
        """In their chat, or else on the web with their email address."""
        if self.devices[0].channel not in CHATS:
            self._flag_on_the_web(words, "{:.6f},{:.6f}".format(*place))
            return
        phone, self.follows_since = self.devices[0].phone, clock.now()
        phone.say(f"/flag {words}")
        if self.dice.random() < 0.1:
            phone.send_photo(PICTURE)
        phone.send_location(*place)

    def read(self):
        """Says whether there was anything new."""
        before = len(self._read)
        for device in self.devices:
            if device.channel in CHATS:
                for message in list(device.phone.messages):
                    if self._is_new(device, message.id, getattr(message, "edits", 0)):
                        self._answer_in_chat(device, message)
            else:
                for number, shown in enumerate(device.shown):
                    if self._is_new(device, number):
                        self._answer(device, shown)
        return len(self._read) > before

    def _is_new(self, *key):
        is_new = key not in self._read
        self._read.add(key)
        return is_new

    def _flag_on_the_web(self, words, place):
        category = self._choose({"litter": 4, "pothole": 1})
        typed = {"place": place, "seen": place, "category": category, "description": words, "same": "new"}
        typed |= {"asked": f"{category} at {place}", "email": self.devices[-1].address}
        page = self.browser.open("/flag/").press("Send", **typed)
        if page.has("Send") and "/sent/" not in page.path:  # It asks whether one nearby is the same.
            page.press("Send", same="new", category=category, description=words)
        assert "/flag/sent/" in page.path, page.words
        self.pressed_send = True

    def _answer_in_chat(self, device, message):
        phone, is_telegram = device.phone, device.channel == "telegram"
        if message.button("Accept"):
            data = message.button_data("Accept") if is_telegram else message.button("Accept").data
            self.asked_on[int(data.split(":")[1])].add(device)
        if phone.chat.closed if is_telegram else phone.fails_with:
            return
        if "send a photo of how it looks" in message.text:
            phone.send_photo(PICTURE)
        for label, odds in CHOICES.items():
            if message.button(label) and (choice := self._choose(odds)):
                self.pressed_send |= choice == "Send"
                for _ in range(self._taps()):
                    try:
                        phone.press(choice, message)
                    except LookupError:  # Telegram may edit a message between the look and the tap.
                        assert is_telegram

    def _answer(self, device, shown):
        if (token := re.search(r"/o/([^/]+)/", shown.link)) and re.search("Could you|Accept or", shown.text):
            self.asked_on[tokens.id_in(token[1])].add(device)
        if asked := re.search(rf"Reply ({'|'.join(REPLIES)}) (\d+)", shown.text):
            if not device.phone.has_opted_out and (word := self._choose(REPLIES[asked[1]])):
                device.phone.say(f"{word} {asked[2]}")
                if self._taps() > 1:
                    device.phone.repeat_webhook()
        elif "/confirm/" in shown.link:
            if self.browser.open(shown.link).has("Yes, send me news"):
                self.browser.press("Yes, send me news")
            self.follows_since = self.follows_since or clock.now()
        elif re.search("/o/|/r/|/answer/", shown.link):
            self.browser.open(shown.link)
            # Only a push is followed by no message that says what to do next.
            if self._press_on_page() == "Accept" and device.channel == "push":
                self._press_on_page()

    def _press_on_page(self):
        page = self.browser
        for label, odds in CHOICES.items():
            if page.has(label) and (choice := self._choose(odds)) and page.has(choice):
                page.press(choice)
                if choice == "Fixed" and page.has("Send"):
                    page.press("Send", photo=PICTURE)
                return choice
        return None

    def _choose(self, odds):
        return self.dice.choices(list(odds), list(odds.values()))[0]

    def _taps(self):
        return 1 + (self.dice.random() < DOUBLE_TAPS)
