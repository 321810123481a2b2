"""How dispatch handles the tasks of a repair campaign."""

from typing import Any

from django.utils import translation
from django.utils.functional import SimpleLazyObject

from flagfix.core.dispatch.close_by import close_by
from flagfix.core.dispatch.kinds import TaskKind, handles
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.topics import Wording
from flagfix.core.problems.alerts import alert_staff
from flagfix.core.problems.history import record, update_problem
from flagfix.core.problems.models import Attention, Event, Photo
from flagfix.core.problems.notices import tell_reporter
from flagfix.work.repairs.work import count_answers, parties

WHILE_LIVE: dict[str, str] = {
    Offer.State.OFFERED: "offers.offer",
    Offer.State.ACCEPTED: "offers.instructions",
}
# What a problem needs only for as long as nobody can be asked.
OBSTACLES = (*Task.Obstacle.values, Attention.DISPUTED)


class RepairKind(TaskKind):
    def word(self, offer: Offer, group: list[Offer]) -> Wording:
        # The instructions repeat the photo only for somebody who was never shown the offer.
        has_photo = offer.state == Offer.State.OFFERED or offer.origin == Offer.Origin.PICKED
        name = WHILE_LIVE.get(offer.state, "offers.standing")
        # Looked for only if the channel's template shows them.
        context = _about(offer) | {"close_by": SimpleLazyObject(lambda: close_by(offer))}
        return Wording(name, context, self.photo(offer) if has_photo else "")

    def word_earlier(self, offer: Offer, *, was_accepted: bool) -> Wording:
        return Wording("offers.taken" if was_accepted else "offers.replaced", _about(offer))

    def word_called_off(self, offer: Offer) -> Wording:
        return Wording("offers.called_off", _about(offer))

    def photo(self, offer: Offer) -> str:
        photos = _public_photos(offer)
        return next((photo.file_name for photo in photos if photo.stage == Photo.Stage.BEFORE), "")

    def on_accepted(self, offer: Offer) -> None:
        problem, person = parties(offer)
        record(problem, Event.Kind.ACCEPTED, person)

    def on_unfinished(self, offer: Offer) -> None:
        if offer.accepted_at:
            problem, person = parties(offer)
            with translation.override(None):  # The note is for staff, whatever the volunteer's language.
                record(problem, Event.Kind.GIVEN_BACK, person, offer.get_state_display())

    def on_waiting(self, task: Task) -> None:
        assert task.problem
        is_unwanted = task.obstacle == Task.Obstacle.UNWANTED
        if is_unwanted:
            alert_staff(task.problem, Attention.UNWANTED)
        elif task.attention or task.problem.attention in OBSTACLES:
            update_problem(task.problem, attention=task.attention)
        waits = task.problem.events.filter(kind=Event.Kind.WAITING, created_at__gte=task.created_at)
        # They hear of one wait for each task, and again if we have stopped asking.
        if is_unwanted or not waits.exists():
            record(task.problem, Event.Kind.WAITING)
            self.tell_reporter(task, "waiting")

    def on_asked(self, task: Task) -> None:
        if task.problem and task.problem.attention in OBSTACLES:
            update_problem(task.problem, attention="")

    def on_deadline(self, task: Task) -> None:
        assert task.problem
        record(task.problem, Event.Kind.ESCALATED)
        alert_staff(task.problem, Attention.OVERDUE)
        self.tell_reporter(task, "overdue")

    def tell_reporter(self, task: Task, news: str) -> None:
        assert task.problem
        tell_reporter(task.problem, news, task=task.pk)


@handles(Task.Kind.VERIFY)
class Verify(RepairKind):
    def is_panel(self, task: Task) -> bool:
        return task.campaign.family == "budget"

    def on_unfinished(self, offer: Offer) -> None:
        super().on_unfinished(offer)
        count_answers(offer.task)

    def on_waiting(self, task: Task) -> None:
        super().on_waiting(task)
        answers = set(task.offers.filter(state=Offer.State.DONE).values_list("answer", flat=True))
        if task.problem and task.attention and len(answers) > 1:
            alert_staff(task.problem, Attention.DISPUTED)


@handles(Task.Kind.FIX)
class Fix(RepairKind):
    pass


@handles(Task.Kind.CONFIRM)
class Confirm(RepairKind):
    def photo(self, offer: Offer) -> str:
        photos = reversed(_public_photos(offer))
        return next((photo.file_name for photo in photos if photo.stage == Photo.Stage.AFTER), "")

    def tell_reporter(self, task: Task, news: str) -> None:
        """They have heard that it is fixed, and the reward is not their concern."""


def _public_photos(offer: Offer) -> list[Photo]:
    assert offer.task.problem
    return offer.task.problem.public_photos


def _about(offer: Offer) -> dict[str, Any]:
    task = offer.task
    return {"offer": offer, "task": task, "problem": task.problem, "campaign": task.campaign}
