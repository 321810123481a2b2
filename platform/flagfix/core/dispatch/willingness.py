"""Keeps what the policies learn, so that any process can choose and any other can observe."""

import logging
from collections import defaultdict
from datetime import timedelta

from django.db import OperationalError, transaction
from django.db.models import Q

import assign
from flagfix import clock
from flagfix.core.dispatch.models import Memory, Offer, Task
from flagfix.lib.queries import as_one_value

log = logging.getLogger(__name__)

BATCH = 500
# A policy cannot unlearn, so an offer about an unproven flag waits in case that is junk. It cannot wait
# longer: what the policy knew of the volunteer's position is erased after four hours.
WAITS_FOR_VERDICT = timedelta(hours=3)


def recall(policy: assign.Policy, volunteer_ids: list[int]) -> None:
    if policy.memory_key is None:
        return
    memories = Memory.objects.filter(key=policy.memory_key)
    if shared := memories.filter(volunteer=None).values_list("data", flat=True).first():
        policy.load_shared(bytes(shared))
    theirs = memories.filter(volunteer__in=as_one_value(volunteer_ids)).values_list("volunteer", "data")
    policy.load({volunteer: bytes(data) for volunteer, data in theirs})


def learn() -> None:
    """Shows each ended offer, once, to the policy that made it."""
    by_policy = defaultdict(list)
    undecided = Q(task__credit=Task.Credit.UNPROVEN, task__state=Task.State.OPEN)
    ready = Offer.objects.filter(to_learn=True).exclude(
        undecided & Q(closed_at__gt=clock.now() - WAITS_FOR_VERDICT)
    )
    for pk, name in ready.values_list("pk", "policy")[:BATCH]:
        by_policy[name].append(pk)
    for name, ids in by_policy.items():
        if not _try_to_learn(name, ids):
            unteachable = [pk for pk in ids if not _try_to_learn(name, [pk])]
            Offer.objects.filter(pk__in=unteachable).update(to_learn=False)


def _try_to_learn(name: str, offer_ids: list[int]) -> bool:
    try:
        _learn(assign.create(name), offer_ids)
    except OperationalError:
        raise
    except Exception:
        log.exception("%s could not learn from offers %s", name, offer_ids)
        return False
    return True


@transaction.atomic
def _learn(policy: assign.Policy, offer_ids: list[int]) -> None:
    pending = Offer.objects.filter(pk__in=offer_ids, to_learn=True)
    if key := policy.memory_key:
        # The shared row's lock lets one learner in at a time.
        shared, _ = Memory.objects.select_for_update().get_or_create(key=key, volunteer=None)
        if offers := list(pending.exclude(volunteer=None).order_by("closed_at", "id")):
            _observe(policy, key, offers)
            shared.data = policy.save_shared()
            shared.save()
    pending.update(to_learn=False)


def _observe(policy: assign.Policy, key: str, offers: list[Offer]) -> None:
    volunteers = [offer.volunteer_id for offer in offers if offer.volunteer_id]
    contexts = [offer.context for offer in offers]
    recall(policy, volunteers)
    policy.observe(
        assign.Offers(
            [offer.task_id for offer in offers], volunteers, context=None if None in contexts else contexts
        ),
        [Offer.FINISHED[Offer.State(offer.state)] for offer in offers],
    )
    Memory.objects.bulk_create(
        [Memory(key=key, volunteer_id=pk, data=data) for pk, data in policy.save(set(volunteers)).items()],
        update_conflicts=True,
        update_fields=["data"],
        unique_fields=["volunteer", "key"],
    )
