"""A simulated person: one phone, and one conversation with the bot at a time."""

from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from random import Random

from bots.demo.town.plan import Point
from bots.sandbox.chats import Message
from bots.sandbox.phones import Phone

# A script acts on the phone and yields the button labels that it waits for, or () for any reply.
# It is resumed with the message that it waited for.
Script = Generator[tuple[str, ...], Message, None]


@dataclass(frozen=True)
class Temper:
    """The log-odds of saying yes to a task are `keenness - per_km * distance`."""

    keenness: float
    per_km: float


class Neighbour:
    def __init__(self, phone: Phone, place: Point, dice: Random) -> None:
        self.phone = phone
        self.name: str = phone.user["first_name"]
        self.place = place
        self.dice = dice  # Their own, so that the order in which messages arrive changes no choice.
        self.temper = Temper(dice.gauss(1, 1), dice.lognormvariate(-0.5, 0.5))
        self._scripts: deque[Script] = deque()
        self._wanted: tuple[str, ...] | None = None  # None until the first script has begun
        self._read: dict[int, int] = {}  # message id: edits
        self._version = 0

    @property
    def busy(self) -> bool:
        return bool(self._scripts)

    @property
    def has_news(self) -> bool:
        return self._version != self.phone.chat.version

    def begin(self, script: Script) -> None:
        self._scripts.append(script)
        if len(self._scripts) == 1:
            self._advance(None)

    def give_up(self) -> None:
        """Drops the conversation that the bot has left unanswered."""
        self._scripts.popleft().close()
        self._advance(None)

    def read(self, notice: Callable[["Neighbour", Message], None]) -> bool:
        """Reads what is new or edited, and says whether there was any."""
        if not self.has_news:
            return False
        self._version = self.phone.chat.version
        news = [message for message in self.phone.messages if self._read.get(message.id) != message.edits]
        self._read |= {message.id: message.edits for message in news}
        for message in news:
            notice(self, message)
        if reply := next(filter(self._is_wanted, reversed(news)), None):
            self._advance(reply)
        return bool(news)

    def _is_wanted(self, message: Message) -> bool:
        if self._wanted is None:
            return False
        return not self._wanted or any(message.button(label) for label in self._wanted)

    def _advance(self, reply: Message | None) -> None:
        self._wanted = None
        while self._scripts:
            try:
                self._wanted = self._scripts[0].send(reply) if reply else next(self._scripts[0])
                return
            except StopIteration:
                self._scripts.popleft()
                reply = None
