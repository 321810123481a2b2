"""What volunteers do in any kind of campaign: join, move about, and answer offers."""

import math
import re
from collections.abc import Mapping

from bots.demo.town.life import Reaction, Town
from bots.demo.town.people import Neighbour, Script
from bots.demo.town.plan import Point
from bots.sandbox.chats import Message

FOR_EVER = 0x7FFFFFFF
UNSEEN = 0.25  # the share of offers that get no answer
MINUTES_TO_ANSWER = (1, 15)
USUAL_KM = 1.0


class Volunteering:
    def __init__(self, town: Town, unseen: float = UNSEEN) -> None:
        self.town = town
        self.unseen = unseen

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        return {"Accept": self._consider}

    def join(self, person: Neighbour) -> Script:
        person.phone.say("/volunteer")
        person.phone.press("Join", (yield ("Join",)))
        while not person.phone.keyboard:  # The request for a location comes with one.
            yield ()
        person.phone.send_location(*person.place, live_period=FOR_EVER)
        yield ()
        self.town.tell(person, "joined as a volunteer")

    def move(self, person: Neighbour, place: Point) -> Script:
        person.place = place
        person.phone.move(*place)
        yield from ()

    def _consider(self, person: Neighbour, offer: Message) -> None:
        if person.dice.random() < self.unseen:
            return
        odds = math.exp(person.temper.keenness - person.temper.per_km * distance_in(offer))
        label = "Accept" if person.dice.random() < odds / (1 + odds) else "Decline"
        self.town.later(person.dice.uniform(*MINUTES_TO_ANSWER), person, self._answer(person, offer, label))

    def _answer(self, person: Neighbour, offer: Message, label: str) -> Script:
        if offer.button(label):  # Somebody else may have been quicker.
            person.phone.press(label, offer)
            self.town.tell(person, "accepted an offer" if label == "Accept" else "declined an offer")
        yield from ()


def distance_in(offer: Message) -> float:
    """The kilometres that an offer says its task is away."""
    found = re.findall(r"(\d+(?:\.\d+)?)\s(km|m) (?:away|from)", offer.text)
    return float(found[-1][0]) / (1000 if found[-1][1] == "m" else 1) if found else USUAL_KM
