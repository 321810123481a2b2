"""What people do in a repair campaign: flag, verify, fix, and say whether the fix is good."""

from collections.abc import Mapping
from dataclasses import dataclass

from bots.demo.town.life import Reaction, Town
from bots.demo.town.people import Neighbour, Script
from bots.demo.town.plan import Point, Trouble
from bots.sandbox import pictures
from bots.sandbox.chats import Message

WITH_PHOTO = 0.5
GONE = 0.1  # the share of flagged problems that are not there when somebody looks
MISTAKEN = 0.05
GIVEN_BACK = 0.05
TOO_BIG = 0.1
BADLY_FIXED = 0.05
MINUTES_TO_VERIFY = (5, 30)
MINUTES_TO_FIX = (15, 60)
MINUTES_TO_LOOK = (5, 60)
STREETS = 6  # different drawings of each scene


@dataclass
class Repairs:
    town: Town
    category_names: Mapping[str, str]  # by slug

    def __post_init__(self) -> None:
        self._gone: set[Point] = set()

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        return {"It's there": self._set_out, "Fixed": self._start_work, "Looks good": self._hear_of_fix}

    def flag(self, person: Neighbour, trouble: Trouble, with_photo: float = WITH_PHOTO) -> Script:
        phone, name = person.phone, self.category_names[trouble.category]
        if person.dice.random() < GONE:
            self._gone.add(_rounded(trouble.place))
        phone.send_location(*trouble.place)
        prompt = yield (name,)
        phone.press(name, prompt)
        photo = self._picture(person, trouble.category) if person.dice.random() < with_photo else None
        words, skipped_photo = trouble.words, False
        while True:
            prompt = yield ("New problem", "Send", "Skip")
            if prompt.button("New problem"):
                phone.press("New problem", prompt)
            elif prompt.button("Send"):
                break
            elif photo:
                phone.send_photo(photo, words)
                photo, words, skipped_photo = None, "", True
            elif words and skipped_photo:
                phone.say(words.lstrip("/"))
                words = ""
            else:
                phone.press("Skip", prompt)
                skipped_photo = True
        phone.press("Send", prompt)
        self.town.tell(person, f"flagged a problem: {name}")
        yield ()

    def _set_out(self, person: Neighbour, task: Message) -> None:
        there = (_place_of(person, task) not in self._gone) != (person.dice.random() < MISTAKEN)
        label, news = ("It's there", "verified a problem") if there else ("Not there", "found nothing there")
        if person.dice.random() < GIVEN_BACK:
            label, news = "Give back", "gave a task back"
        self._press_later(MINUTES_TO_VERIFY, person, task, label, news)

    def _start_work(self, person: Neighbour, task: Message) -> None:
        luck = person.dice.random()
        if luck < GIVEN_BACK:
            self._press_later(MINUTES_TO_FIX, person, task, "Give back", "gave a task back")
        elif luck < GIVEN_BACK + TOO_BIG:
            self._press_later(MINUTES_TO_FIX, person, task, "Needs the city", "passed a problem to the city")
        else:
            self.town.later(person.dice.uniform(*MINUTES_TO_FIX), person, self._fix(person, task))

    def _fix(self, person: Neighbour, task: Message) -> Script:
        if task.button("Fixed"):
            person.phone.press("Fixed", task)
            yield ()
            person.phone.send_photo(self._picture(person, "tidy"))
            self.town.tell(person, "fixed a problem")
            yield ()

    def _hear_of_fix(self, person: Neighbour, news: Message) -> None:
        if person.dice.random() < BADLY_FIXED:
            self._press_later(MINUTES_TO_LOOK, person, news, "Still there", "reopened a problem")
        else:
            self._press_later(MINUTES_TO_LOOK, person, news, "Looks good", "confirmed a fix")

    def _press_later(
        self, minutes: tuple[int, int], person: Neighbour, message: Message, label: str, news: str
    ) -> None:
        def press() -> Script:
            if message.button(label):
                person.phone.press(label, message)
                self.town.tell(person, news)
                yield ()

        self.town.later(person.dice.uniform(*minutes), person, press())

    @staticmethod
    def _picture(person: Neighbour, scene: str) -> bytes:
        return pictures.sample(scene, person.dice.randrange(STREETS))


def _place_of(person: Neighbour, task: Message) -> Point | None:
    """The pin that came with a task: the one closest to it in the chat."""
    pins = [message for message in person.phone.messages if message.location]
    pin = task if task.location else pins[-1] if pins else None
    return _rounded(pin.location) if pin and pin.location else None


def _rounded(place: Point) -> Point:
    return round(place[0], 5), round(place[1], 5)
