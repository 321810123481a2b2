"""How dispatch handles a round's tasks."""

from flagfix.core.dispatch.kinds import TaskKind, handles
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox import messages
from flagfix.core.outbox.models import Message, Priority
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
    comes_in_groups = True

    def offer_message(self, offer: Offer) -> Message:
        route = Route(load_group(offer))
        return messages.compose(route.person, "rounds.offer", priority=Priority.OFFER, route=route)

    def instruct(self, offer: Offer) -> None:
        route = Route(load_group(offer))
        route.carry(messages.reply(route.person, "rounds.route", route=route))

    def restate(self, offer: Offer, priority: int) -> None:
        route = Route([offer if each.pk == offer.pk else each for each in load_group(offer)])
        if offer.message:
            name = "route" if route.is_accepted else "offer" if route.live else "lapsed"
            context = {"route": route, "state": offer.state}
            messages.edit(offer.message, route.person, f"rounds.{name}", priority=priority, **context)
        if offer.accepted_at and offer.state == Offer.State.WITHDRAWN and not route.live:
            # An edit makes no sound, and they may be on their way.
            messages.send(route.person, "rounds.called_off", priority=Priority.OFFER, route=route)
