"""People who answer whatever their phone shows, repeats and all."""

import random

from bots.sandbox import pictures

PICTURE = pictures.sample("litter", 1)
# For each button that a message may have: what to press, and how often. None ignores it.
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
DOUBLE_TAPS = 0.1


class Somebody:
    def __init__(self, phone, seed):
        self.phone, self.dice = phone, random.Random(seed)
        self.pressed_send = self.has_blocked = False
        self._version, self._read = 0, set()

    def flag(self, words, place):
        self.phone.say(f"/flag {words}")
        if self.dice.random() < 0.1:
            self.phone.send_photo(PICTURE)
        self.phone.send_location(*place)

    def block(self):
        self.has_blocked = True
        self.phone.block(notify=False)

    def read(self):
        """Says whether there was anything new."""
        if self._version == self.phone.chat.version:
            return False
        self._version = self.phone.chat.version
        for message in self.phone.messages:
            if (message.id, message.edits) not in self._read and not self.phone.chat.closed:
                self._read.add((message.id, message.edits))
                self._answer(message)
        return True

    def _answer(self, message):
        if "send a photo of how it looks" in message.text:
            self.phone.send_photo(PICTURE)
        for label, odds in CHOICES.items():
            if message.button(label) and (choice := self.dice.choices(list(odds), list(odds.values()))[0]):
                self.pressed_send |= choice == "Send"
                for _ in range(1 + (self.dice.random() < DOUBLE_TAPS)):
                    self.phone.press(choice, message)
