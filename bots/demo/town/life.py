"""The town's people and their agenda. What they do is up to its habits."""

import heapq
import itertools
import random
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

from bots.demo.town.people import Neighbour, Script
from bots.demo.town.plan import Point
from bots.sandbox.chats import Message
from bots.sandbox.server import Sandbox

# Telegram's ids have at most 52 bits, so a simulated person is never taken for a real one.
FIRST_ID = 2**52

Reaction = Callable[[Neighbour, Message], None]


class Habit(Protocol):
    """What people do in one kind of campaign."""

    @property
    def reactions(self) -> Mapping[str, Reaction]:
        """By button label: what a person does when a message first shows that button."""


class Town:
    def __init__(self, sandbox: Sandbox, seed: int, minute: float = 60) -> None:
        """People take `minute` seconds of the sandbox's clock over one of their minutes."""
        self.sandbox = sandbox
        self.people: list[Neighbour] = []
        self.feed: deque[tuple[float, str]] = deque(maxlen=40)  # newest first
        self._seed = seed
        self._minute = minute
        self._reactions: dict[str, Reaction] = {}
        self._noticed: set[tuple[int, int, str]] = set()
        self._agenda: list[tuple[float, int, Neighbour, Script]] = []
        self._order = itertools.count()

    def adopt(self, habit: Habit) -> None:
        self._reactions |= habit.reactions

    def newcomer(self, place: Point) -> Neighbour:
        number = len(self.people) + 1
        phone = self.sandbox.phone(FIRST_ID + number, f"Neighbour {number}")
        self.people.append(Neighbour(phone, place, random.Random(f"{self._seed}/{number}")))
        return self.people[-1]

    def later(self, minutes: float, person: Neighbour, script: Script) -> None:
        due = self.sandbox.api.clock() + minutes * self._minute
        heapq.heappush(self._agenda, (due, next(self._order), person, script))

    def tell(self, person: Neighbour, what: str) -> None:
        self.feed.appendleft((self.sandbox.api.clock(), f"{person.name} {what}"))

    @property
    def next_due(self) -> float | None:
        return self._agenda[0][0] if self._agenda else None

    @property
    def has_news(self) -> bool:
        return any(person.has_news for person in self.people)

    @property
    def waiting(self) -> Iterable[Neighbour]:
        """Those who wait for the bot to answer."""
        return (person for person in self.people if person.busy)

    def live(self) -> bool:
        """Everybody reads their phone and does what is due. Says whether anything happened."""
        with self.sandbox.api.changed:
            happened = [person.read(self._notice) for person in self.people if person.has_news]
            while self._agenda and self._agenda[0][0] <= self.sandbox.api.clock():
                *_, person, script = heapq.heappop(self._agenda)
                person.begin(script)
                happened.append(True)
        return any(happened)

    def _notice(self, person: Neighbour, message: Message) -> None:
        for label, react in self._reactions.items():
            key = (person.phone.id, message.id, label)
            if message.button(label) and key not in self._noticed:
                self._noticed.add(key)
                react(person, message)
