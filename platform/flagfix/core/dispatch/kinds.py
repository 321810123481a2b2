"""What differs between kinds of task.

Each app under `work` subclasses `TaskKind` in a module named `kinds`, and marks the class with `@handles`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from django.utils.module_loading import autodiscover_modules

from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.topics import Wording


class TaskKind(ABC):
    """The hooks named `on_…` run inside a transaction that holds the task's lock."""

    #: Whether a volunteer may take it from the list of what is nearby.
    can_be_picked = True

    def load_group(self, offer: Offer) -> list[Offer]:
        """All the offers that share the offer's notice."""
        return [offer]

    @abstractmethod
    def word(self, offer: Offer, group: list[Offer]) -> Wording:
        """The group as it stands: offered, accepted or ended. `offer` is the one that changed last."""

    def word_earlier(self, offer: Offer, *, was_accepted: bool) -> Wording:
        """For a notice that a newer one has replaced. `was_accepted`: it is the one that they said yes to."""
        return Wording("offers.no_buttons")

    def word_called_off(self, offer: Offer) -> Wording | None:
        """Says that work which they had accepted is no longer needed."""
        return None

    def is_panel(self, task: Task) -> bool:
        """See `slots`."""
        return False

    def on_asked(self, task: Task) -> None:  # noqa: B027
        """Offers have gone out after a wait."""

    def on_waiting(self, task: Task) -> None:  # noqa: B027
        """Nobody is at work on it, and nobody is being asked, for the reason in `task.obstacle`."""

    def on_accepted(self, offer: Offer) -> None:  # noqa: B027
        """Somebody has taken a slot."""

    def on_unfinished(self, offer: Offer) -> None:  # noqa: B027
        """An offer on an open task has ended with nothing done."""

    def on_deadline(self, task: Task) -> None:  # noqa: B027
        """The task has just expired."""


Kind = TypeVar("Kind", bound=type[TaskKind])
_kinds: dict[str, TaskKind] = {}


def handles(kind: Task.Kind) -> Callable[[Kind], Kind]:
    def register(subclass: Kind) -> Kind:
        _kinds[kind] = subclass()
        return subclass

    return register


def kind_of(task: Task) -> TaskKind:
    return _all_kinds()[task.kind]


@cache
def _all_kinds() -> dict[str, TaskKind]:
    autodiscover_modules("kinds")
    return _kinds
