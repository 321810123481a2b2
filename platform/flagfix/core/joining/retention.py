"""Forgets the codes and requests to join that nobody used."""

from flagfix import clock
from flagfix.celery import for_each
from flagfix.core.dispatch.volunteers import POSITION_LASTS
from flagfix.core.joining.invitations import OWN_LASTS
from flagfix.core.joining.newcomers import forget_if_unknown
from flagfix.core.joining.proofs import live_proofs
from flagfix.core.people.contacts import lock_person
from flagfix.core.people.models import Invitation
from flagfix.core.privacy.models import Proof
from flagfix.geo.cells import coarsen


def forget_unanswered() -> None:
    Proof.objects.exclude(pk__in=live_proofs()).delete()
    own = Invitation.objects.filter(by_staff=False)
    for_each(own.filter(created_at__lt=clock.now() - OWN_LASTS), _forget)
    # Like any position that somebody sends, the one that they typed is exact only for a few hours.
    old = own.filter(created_at__lt=clock.now() - POSITION_LASTS)
    for pk, lat, lon in old.values_list("pk", "lat", "lon"):
        if lat is not None and lon is not None and (home := coarsen(lat, lon)) != (lat, lon):
            own.filter(pk=pk, accepted_at=None).update(lat=home[0], lon=home[1])


def _forget(invitation: Invitation) -> None:
    if person := lock_person(invitation.person_id):
        person.invitations.filter(pk=invitation.pk).delete()
        forget_if_unknown(person)
