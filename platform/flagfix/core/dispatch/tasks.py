"""Opening and closing tasks, and closing their offers. Callers hold the task's lock."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.celery import wake
from flagfix.core.dispatch.aliases import with_same_mailbox
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.dispatch.notices import call_off, restate, stop_in_time
from flagfix.core.dispatch.slots import slots_of
from flagfix.core.outbox.models import Priority
from flagfix.core.problems.history import lock_problem
from flagfix.core.problems.models import IMPORTED, Problem
from flagfix.core.rewards import ledger

ENDED_BY_VOLUNTEER = (Offer.State.DONE, Offer.State.DECLINED, Offer.State.GIVEN_BACK)
# Offers lapse in crowds, and nobody waits to hear of it.
URGENCY_OF_ENDING = dict.fromkeys(ENDED_BY_VOLUNTEER, Priority.REPLY) | {Offer.State.SILENT: Priority.NEWS}


def lock_task(task_id: int) -> Task:
    """Locks are taken in one order: person, problem, task, volunteers, account."""
    problem_id = Task.objects.values_list("problem", flat=True).get(pk=task_id)
    problem = lock_problem(problem_id) if problem_id else None
    tasks = Task.objects.select_related("campaign").select_for_update(no_key=True, of=("self",))
    task = tasks.get(pk=task_id)
    task.problem = problem
    return task


def lock_offer(offer: Offer) -> Offer:
    """A fresh copy, under its task's lock."""
    task = lock_task(offer.task_id)
    return task.offers.select_related("volunteer__person", "notice").get(pk=offer.pk)


def open_task_of(problem: Problem) -> Task | None:
    """The caller holds the problem's lock, which covers its tasks."""
    return problem.tasks.filter(state=Task.State.OPEN).first()


def open_task(
    kind: str,
    problem: Problem,
    *,
    hours: int,
    slots: int = 1,
    barred: Iterable[int | None] = (),
    delay: timedelta = timedelta(),
    credit: str = Task.Credit.SOUND,
) -> Task:
    """For the length of `delay`, nobody is asked and nobody can pick it."""
    first_wave = _next_wave_at(problem.campaign) + delay
    task = Task.objects.create(
        kind=kind,
        campaign=problem.campaign,
        problem=problem,
        category=problem.category,
        lat=problem.lat,
        lon=problem.lon,
        slots=slots,
        barred=sorted(with_same_mailbox(barred)),
        credit=credit,
        in_backlog=problem.source.startswith(IMPORTED),
        opens_at=clock.now() + delay if delay else None,
        due_at=first_wave,
        deadline=first_wave + timedelta(hours=hours),
    )
    if not delay:
        _wake_at(first_wave)
    return task


def close_task(task: Task, state: str) -> None:
    task.state, task.closed_at, task.due_at, task.waiting_since = state, clock.now(), None, None
    task.save(update_fields=["state", "closed_at", "due_at", "waiting_since"])
    withdraw_offers(task, Offer.LIVE)


def withdraw_offers(task: Task, states: Iterable[str]) -> None:
    for offer in task.offers.filter(state__in=states).select_related("volunteer__person", "notice"):
        close_offer(offer, Offer.State.WITHDRAWN)


def withdraw(offer: Offer, why: str) -> None:
    """Takes a live offer back and asks somebody else. `why` is an `Offer.Withdrawal`.

    An unanswered one stops counting against their day, unless it simply was not needed any more.
    """
    offer.withdrawal = why
    offer.counted &= offer.state == Offer.State.ACCEPTED or why == Offer.Withdrawal.NOT_NEEDED
    close_offer(offer, Offer.State.WITHDRAWN)
    carry_on(offer)


def bar(task: Task, people: Iterable[int], why: str = Offer.Withdrawal.NOT_NEEDED) -> None:
    """They may not do the task, and lose any live offer of it."""
    task.barred = sorted({*task.barred, *people})
    task.save(update_fields=["barred"])
    for offer in task.offers.filter(volunteer__in=task.barred, state__in=Offer.LIVE):
        withdraw(offer, why)


def restate_offers(problem: Problem) -> None:
    """Brings the notices of a problem's live offers up to date with it."""
    if task := open_task_of(problem):
        for offer in task.offers.filter(state__in=Offer.LIVE).select_related("volunteer__person", "notice"):
            restate(offer, Priority.OFFER)


def close_offer(offer: Offer, state: Offer.State) -> None:
    """Frees its slot and reward unless it is done, and says so on its notice."""
    was_accepted = offer.state == Offer.State.ACCEPTED
    offer.state, offer.closed_at = state, clock.now()
    is_lesson = offer.origin == Offer.Origin.POLICY and offer.task.credit != Task.Credit.SUSPECT
    offer.to_learn = is_lesson and state in Offer.FINISHED
    if state != Offer.State.DONE:
        offer.slot = None
        if offer.reward:
            ledger.release(offer.pk)
    is_withdrawn = state == Offer.State.WITHDRAWN
    is_unseen = state == Offer.State.UNDELIVERABLE or (is_withdrawn and stop_in_time(offer))
    if is_unseen:
        offer.counted &= was_accepted
    offer.save()
    if not is_unseen:
        restate(offer, URGENCY_OF_ENDING.get(state, Priority.OFFER))
    if is_withdrawn and was_accepted:
        call_off(offer)


def settle_reward(offer: Offer, *, is_earned: bool) -> None:
    """Ends the wait of a finished offer's reward, if it has one that waits, and says so on its notice."""
    if offer.reward and (ledger.earn if is_earned else ledger.release)(offer.pk):
        restate(offer, Priority.NEWS)


def carry_on(offer: Offer) -> None:
    """After an offer that came to nothing."""
    task = offer.task
    if task.is_open:
        kind_of(task).on_unfinished(offer)
        plan_next_wave(task)


def plan_next_wave(task: Task) -> None:
    """Makes a wave due if the offers still standing cannot fill the task, and none otherwise."""
    if not task.is_open or task.problem is None:
        return
    if slots_of(task).to_ask_for:
        task.due_at = _next_wave_at(task.campaign)
        _wake_at(task.due_at)
    else:
        task.due_at = None
        stop_waiting(task)
    task.save(update_fields=["due_at", "waiting_since", "obstacle"])


def stop_waiting(task: Task) -> None:
    if task.waiting_since:
        task.waiting_since, task.obstacle = None, ""
        kind_of(task).on_asked(task)


def _next_wave_at(campaign: Campaign) -> datetime:
    """A batch policy's task joins the batch that is being gathered, or starts one."""
    now = clock.now()
    if campaign.family != "geo":
        return now
    gathering = timedelta(seconds=campaign.batch_seconds)
    gathered = Task.objects.filter(campaign=campaign, due_at__gt=now, due_at__lte=now + gathering)
    return gathered.order_by("due_at").values_list("due_at", flat=True).first() or now + gathering


def _wake_at(moment: datetime) -> None:
    seconds = (moment - clock.now()).total_seconds()
    if seconds < 10:  # Longer waits are left to the sweep: a broker may repeat or lose a long countdown.
        wake("dispatch", after_seconds=max(seconds, 0))
