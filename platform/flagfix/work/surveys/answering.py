"""What a volunteer does with a survey's question. Any offer of the question stands for all of it."""

from datetime import datetime

from django.db import transaction
from django.db.models import QuerySet, Value
from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from flagfix import clock
from flagfix.campaigns.answers import clean_answer
from flagfix.core.dispatch.models import Offer, Task, one_of_each_group
from flagfix.core.dispatch.presence import check_position
from flagfix.core.dispatch.responses import check_standing, ended, wrong_answer, wrong_state
from flagfix.core.dispatch.tasks import close_offer, close_task, lock_offer
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Photo
from flagfix.core.problems.photos import take_file
from flagfix.core.rewards import ledger
from flagfix.geo.distances import distance
from flagfix.geo.nearby import within
from flagfix.lib.errors import Refused
from flagfix.work.places.cycles import lock_schedule, open_tasks
from flagfix.work.places.groups import is_located, load_group, lock_group
from flagfix.work.places.models import LARGEST_RADIUS_M
from flagfix.work.places.planning import km_to
from flagfix.work.surveys.kinds import Asking
from flagfix.work.surveys.models import Answer, Survey

ANSWERED = "answered"


def open_questions(volunteer: Volunteer) -> list[Asking]:
    """The questions that wait for this volunteer, oldest first."""
    live = volunteer.offers.filter(state=Offer.State.OFFERED, task__kind=Task.Kind.ANSWER)
    return [Asking(load_group(offer)) for offer in one_of_each_group(live.select_related("task"))]


def open_question(offer: Offer) -> Asking:
    """The question that the offer belongs to, unless it has ended. The caller is in a transaction."""
    return _unanswered(Asking(lock_group(offer, Task.Kind.ANSWER)))


@transaction.atomic
def answer_survey(offer: Offer, value: str = "", photo: Photo | None = None, *, typed: bool = True) -> Answer:
    """Answers for every open place of the survey whose circle holds the volunteer, asked about or not.

    `value` is one of `survey.options`, or a number. Refuses with `not_present` until the volunteer has
    sent where they stand (`dispatch.volunteers.move`), and with `outside` if no circle holds them there.
    `typed` is as for `clean_answer`.
    """
    if offer.task.kind != Task.Kind.ANSWER:
        raise wrong_answer()
    lock_schedule(offer.task.campaign_id)
    now, asking = clock.now(), _unanswered(Asking(load_group(Offer.objects.get(pk=offer.pk))))
    check_standing(asking.offers[0].task, asking.volunteer)
    value = _checked(asking.survey, value, photo, typed)
    around = [task.pk for task in _tasks_around(asking, now)]
    asking = _unanswered(Asking(lock_group(offer, Task.Kind.ANSWER, also=around)))
    if not (tasks := list(open_tasks(now).filter(pk__in=around).order_by("pk"))):
        raise _outside(asking)
    answer = Answer.objects.create(
        survey=asking.survey,
        question=asking.survey.question,
        volunteer=asking.volunteer,
        value=value,
        photo=take_file(photo) if photo and asking.survey.answer_kind == Survey.Kind.PHOTO else "",
    )
    answer.tasks.set(tasks)
    _finish(asking, tasks)
    for task in tasks:
        for other in task.offers.filter(state=Offer.State.OFFERED, reward__gt=0):
            _pass_reward(other, other.siblings().exclude(task__in=tasks))
        close_task(task, Task.State.DONE)
    return answer


@transaction.atomic
def decline_survey(offer: Offer) -> None:
    for each in open_question(offer).live:
        close_offer(each, Offer.State.DECLINED)


def with_radius(tasks: QuerySet[Task], survey: Survey) -> QuerySet[Task]:
    """Each task gets its circle's `radius_m`."""
    radius = Coalesce("posting__place__radius_m", Value(survey.radius_m), output_field=Survey.radius_m.field)
    return tasks.filter(campaign=survey.pk).annotate(radius_m=radius)


def _unanswered(asking: Asking) -> Asking:
    if asking.done:
        raise wrong_state(asking.done[0])
    if not asking.live:
        raise ended()
    return asking


def _checked(survey: Survey, value: str, photo: Photo | None, typed: bool) -> str:
    if survey.answer_kind != Survey.Kind.PHOTO:
        return clean_answer(survey.as_question, value, typed)
    if photo is None:
        raise Refused("bad_answer", _("This question is answered with a photo."))
    return ""


def _tasks_around(asking: Asking, now: datetime) -> list[Task]:
    volunteer = asking.volunteer
    if asking.campaign.require_presence:
        check_position(volunteer)
    if not is_located(volunteer):
        raise Refused("not_present", _("Your answer is about where you stand, so send your location first."))
    tasks = with_radius(open_tasks(now), asking.survey)
    near = within(tasks, volunteer.lat, volunteer.lon, LARGEST_RADIUS_M / 1000)
    return [task for task in near if task.km * 1000 <= task.radius_m]


def _outside(asking: Asking) -> Refused:
    nearest = min((offer.task for offer in asking.live), key=lambda task: km_to(asking.volunteer, task))
    details = {"place": nearest.posting.place.name, "distance": distance(km_to(asking.volunteer, nearest))}
    return Refused(
        "outside", _("You are too far away to answer: %(place)s is %(distance)s from you.") % details
    )


def _finish(asking: Asking, tasks: list[Task]) -> None:
    """One reward for the answer, however many places it covers."""
    lead, covered = asking.live[0], {task.pk for task in tasks}
    offered = {offer.task_id for offer in asking.live}
    alike = {
        name: getattr(lead, name) for name in ("volunteer", "group", "notice", "created_at", "expires_at")
    }
    origin = Offer.Origin.REPLY
    Offer.objects.bulk_create(
        Offer(task=task, origin=origin, reason=origin.label, counted=False, **alike)
        for task in tasks
        if task.pk not in offered
    )
    for offer in asking.live:
        if offer.task_id not in covered:
            _pass_reward(offer, offer.siblings().filter(task__in=tasks))
            close_offer(offer, Offer.State.WITHDRAWN)
    for offer in Asking(load_group(lead)).live:
        offer.slot, offer.answer, offer.accepted_at = 0, ANSWERED, clock.now()
        close_offer(offer, Offer.State.DONE)
        if offer.reward:
            ledger.earn(offer.pk)


def _pass_reward(offer: Offer, heirs: QuerySet[Offer]) -> None:
    """One offer holds the question's reward. Before it is withdrawn, another takes the reservation over."""
    if offer.reward and (heir := heirs.filter(state=Offer.State.OFFERED).first()):
        heir = lock_offer(heir)
        if heir.state == Offer.State.OFFERED:
            heir.reward = offer.reward
            heir.save(update_fields=["reward"])
            ledger.release(offer.pk)
            ledger.reserve(heir.task.campaign, [(heir.pk, heir.volunteer_id, heir.reward)])
