"""How many volunteers a task has room for.

Most tasks have a fixed number of slots, which go to whoever accepts first. A panel is different: a budget
policy buys a set of volunteers, every one of them may answer, and the verdict waits for them all.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import takewhile

import assign
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task


class Slots:
    """A task's slots, given all its offers so far."""

    def __init__(self, task: Task, offers: Iterable[Offer]) -> None:
        self.task, self._offers = task, offers

    @cached_property
    def offers(self) -> list[Offer]:
        """Read only when asked for: fixed slots answer some questions without them."""
        return list(self._offers)

    def count(self, *states: str) -> int:
        return sum(offer.state in states for offer in self.offers)

    @property
    def to_ask_for(self) -> int:
        """How many of them the next wave should fill."""
        overdue = sum(offer.state == Offer.State.OFFERED and not offer.is_awaited for offer in self.offers)
        return max(self.task.slots - self.count(*Offer.STANDING) + overdue, 0)

    @property
    def asked_in_a_row(self) -> int:
        """How many we have asked since the last who did it. Offers that we took back do not count."""
        since = takewhile(lambda offer: offer.state != Offer.State.DONE, reversed(self.offers))
        return sum(
            offer.state not in (Offer.State.WITHDRAWN, Offer.State.UNDELIVERABLE)
            and offer.origin not in (Offer.Origin.PICKED, Offer.Origin.REQUEST)
            for offer in since
        )

    @property
    def awaits_answers(self) -> bool:
        """Whether a verdict must wait for those who have not answered."""
        return False

    def has_room_for(self, volunteer_id: int) -> bool:
        return self.count(*Offer.HOLDING_A_SLOT) < self.task.slots

    def to_ask_of(self, bought: assign.Offers) -> assign.Offers:
        """Whom to ask, of those that a budget policy would buy."""
        return bought.take(slice(self.to_ask_for))

    def fit_to_offers(self) -> None:
        """Follows new offers. The caller saves `task.slots`."""


class Panel(Slots):
    @property
    def to_ask_for(self) -> int:
        return 0 if self.awaits_answers else 1

    @property
    def awaits_answers(self) -> bool:
        return self.count(*Offer.LIVE) > 0

    def has_room_for(self, volunteer_id: int) -> bool:
        live = [offer.volunteer_id for offer in self.offers if offer.state in Offer.LIVE]
        return not live or volunteer_id in live

    def to_ask_of(self, bought: assign.Offers) -> assign.Offers:
        return bought

    def fit_to_offers(self) -> None:
        self.task.slots = self.count(*Offer.STANDING)


def slots_of(task: Task, offers: Iterable[Offer] | None = None) -> Slots:
    """Reads the task's offers afresh, unless the caller has them."""
    rule = Panel if kind_of(task).is_panel(task) else Slots
    return rule(
        task,
        Offer.objects.filter(task=task).only("state", "volunteer", "is_awaited")
        if offers is None
        else offers,
    )
