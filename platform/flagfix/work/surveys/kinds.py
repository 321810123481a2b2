"""How dispatch handles a survey's tasks."""

from flagfix.core.dispatch.kinds import TaskKind, handles
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox import messages
from flagfix.core.outbox.models import Message, Priority
from flagfix.work.places.groups import Group, load_group, siblings
from flagfix.work.surveys.models import Answer, Survey


class Asking(Group):
    """A survey's question, put to one volunteer for the places around them."""

    @property
    def survey(self) -> Survey:
        return self.campaign.survey

    @property
    def place_names(self) -> list[str]:
        return [offer.task.posting.place.name for offer in self.done or self.live]

    @property
    def answer(self) -> Answer | None:
        return self.survey.answers.filter(tasks=self.done[0].task_id).first() if self.done else None

    @property
    def question(self) -> str:
        """As it was answered, if it was. The survey may have been reworded since."""
        answer = self.answer
        return answer.question if answer else self.survey.question


@handles(Task.Kind.ANSWER)
class AnswerKind(TaskKind):
    can_be_picked = False
    comes_in_groups = True

    def offer_message(self, offer: Offer) -> Message:
        asking = Asking(load_group(offer))
        return messages.compose(asking.person, "surveys.question", priority=Priority.OFFER, asking=asking)

    def instruct(self, offer: Offer) -> None:
        """A question is answered without being accepted, so it is its own instruction."""
        asking = Asking(load_group(offer))
        asking.carry(messages.reply(asking.person, "surveys.question", asking=asking))

    def restate(self, offer: Offer, priority: int) -> None:
        """The question stands until the last of its offers ends."""
        if offer.message and not siblings(offer).filter(state__in=Offer.LIVE).exclude(pk=offer.pk).exists():
            asking = Asking([offer if each.pk == offer.pk else each for each in load_group(offer)])
            context = {"asking": asking, "state": offer.state}
            messages.edit(offer.message, asking.person, "surveys.standing", priority=priority, **context)
