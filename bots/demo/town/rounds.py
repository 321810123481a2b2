"""What people do in a round: go out, and tick off or skip each stop."""

from collections.abc import Mapping

from bots.demo.town.life import Reaction, Town
from bots.demo.town.people import Neighbour, Script
from bots.demo.town.surveying import report_position
from bots.sandbox.chats import Message

STOPS = (2, 4)
SKIPPED = 0.1
MINUTES_A_STOP = (10, 25)


class Rounds:
    def __init__(self, town: Town) -> None:
        self.town = town

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        return {"End round": self._walk}

    def go_out(self, person: Neighbour) -> Script:
        report_position(person)
        person.phone.say(f"/round {person.dice.randint(*STOPS)}")
        self.town.tell(person, "asked for a round")
        yield ()

    def _walk(self, person: Neighbour, route: Message) -> None:
        minutes = 0.0
        for done in [label for label in route.buttons if label.endswith("Done")]:
            minutes += person.dice.uniform(*MINUTES_A_STOP)
            self.town.later(minutes, person, self._stop(person, route, done))

    def _stop(self, person: Neighbour, route: Message, done: str) -> Script:
        if route.button(done):
            skips = person.dice.random() < SKIPPED
            person.phone.press(f"{done.split()[1]} Skip" if skips else done, route)
            self.town.tell(person, "skipped a stop" if skips else "ticked off a stop")
        yield from ()
