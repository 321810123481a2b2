"""How dispatch handles a round's tasks."""

from flagfix.core.dispatch.kinds import TaskKind, handles
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.topics import Wording
from flagfix.work.places.groups import Group, load_group

VISITED, SKIPPED = "visited", "skipped"


class Route(Group):
    """One volunteer's stops in one campaign. A stop is an offer, whose `km` is the leg that leads to it."""

    @property
    def is_accepted(self) -> bool:
        return any(offer.accepted_at for offer in self.offers)

    @property
    def stops(self) -> list[Offer]:
        """Without those that went to somebody else before the route was accepted."""
        return [offer for offer in self.offers if offer.accepted_at] or self.live

    @property
    def km(self) -> float:
        return sum(offer.km for offer in self.stops)


@handles(Task.Kind.VISIT)
class VisitKind(TaskKind):
    can_be_picked = False

    def load_group(self, offer: Offer) -> list[Offer]:
        return load_group(offer)

    def word(self, offer: Offer, group: list[Offer]) -> Wording:
        route = Route(group)
        name = "route" if route.is_accepted else "offer" if route.live else "lapsed"
        return Wording(f"rounds.{name}", {"route": route, "state": offer.state})

    def word_called_off(self, offer: Offer) -> Wording:
        return Wording("rounds.called_off", {"campaign": offer.task.campaign})
