"""How dispatch handles a survey's tasks."""

from flagfix.core.dispatch.kinds import TaskKind, handles
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.topics import Wording
from flagfix.work.places.groups import Group, load_group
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

    def load_group(self, offer: Offer) -> list[Offer]:
        return load_group(offer)

    def word(self, offer: Offer, group: list[Offer]) -> Wording:
        """The question stands until the last of its offers ends."""
        asking = Asking(group)
        name = "surveys.question" if asking.live else "surveys.standing"
        return Wording(name, {"asking": asking, "state": offer.state})
