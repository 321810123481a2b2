"""What people do in a survey: answer a yes-or-no question from where they stand."""

from collections.abc import Mapping

from bots.demo.town.life import Reaction, Town
from bots.demo.town.people import Neighbour, Script
from bots.demo.town.volunteering import MINUTES_TO_ANSWER
from bots.sandbox.chats import Message

DECLINED = 0.15
SAY_NO = 0.25


class Surveying:
    def __init__(self, town: Town) -> None:
        self.town = town

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        return {"Yes": self._consider}

    def _consider(self, person: Neighbour, question: Message) -> None:
        luck = person.dice.random()
        label = "Decline" if luck < DECLINED else "No" if luck < DECLINED + SAY_NO else "Yes"
        self.town.later(
            person.dice.uniform(*MINUTES_TO_ANSWER), person, self._answer(person, question, label)
        )

    def _answer(self, person: Neighbour, question: Message, label: str) -> Script:
        if question.button(label):  # Somebody else may have covered its places.
            report_position(person)
            person.phone.press(label, question)
            self.town.tell(person, "declined a question" if label == "Decline" else "answered the survey")
        yield from ()


def report_position(person: Neighbour) -> None:
    """A real live location does this by itself every few minutes."""
    person.phone.move(*person.place)
