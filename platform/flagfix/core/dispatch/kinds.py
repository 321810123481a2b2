"""What differs between kinds of task.

Each app under `work` subclasses `TaskKind` in a module named `kinds`, and marks the class with `@handles`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from django.utils.module_loading import autodiscover_modules

from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox import messages
from flagfix.core.outbox.models import Message


class TaskKind(ABC):
    """Every hook runs inside a transaction that holds the task's lock."""

    #: Whether a volunteer may take it from the list of what is nearby.
    can_be_picked = True
    #: Whether several offers share one message, and so are taken or refused by their own app's functions.
    comes_in_groups = False

    @abstractmethod
    def offer_message(self, offer: Offer) -> Message:
        """The unsaved message that puts the offer to its volunteer."""

    @abstractmethod
    def instruct(self, offer: Offer) -> None:
        """Tells somebody who holds a place what to do, and makes that the offer's message."""

    @abstractmethod
    def restate(self, offer: Offer, priority: int) -> None:
        """Edits the offer's message to say how it now stands."""

    def replace(self, offer: Offer) -> None:
        """A new copy of the offer's message is coming. Only that one will be kept up to date."""
        if offer.message:
            messages.remove_buttons(offer.message)

    def is_panel(self, task: Task) -> bool:
        """Whether everybody whom the policy chooses may take it."""
        return False

    def on_asked(self, task: Task) -> None:  # noqa: B027
        """Offers have gone out after a wait."""

    def on_waiting(self, task: Task) -> None:  # noqa: B027
        """Nobody is at work on it, and nobody can be asked for the reason in `task.obstacle`."""

    def on_accepted(self, offer: Offer) -> None:  # noqa: B027
        """Somebody has taken a place."""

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
