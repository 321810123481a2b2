from django.db import transaction

from flagfix.dispatch.models import Offer
from flagfix.dispatch.volunteers import release_offers
from flagfix.geo.visits import forget_visits
from flagfix.outbox.models import Message, Update
from flagfix.people.models import Person, Volunteer
from flagfix.privacy.bans import remember_ban
from flagfix.problems.photos import delete_photos


@transaction.atomic
def erase_person(person: Person) -> None:
    """Their problems stay, with no name on them. Their tasks go to others."""
    # Dispatch passes over a locked volunteer, so no new offer outlives them.
    for volunteer in Volunteer.objects.select_for_update(no_key=True).filter(pk=person.pk):
        release_offers(volunteer, *Offer.LIVE)
        forget_visits(volunteer.visitor)
        # Distances to known places would tell where they were.
        volunteer.offers.update(km=0, reason="", context=None, chance=None, to_learn=False)
    delete_photos(person.photos.filter(problem=None))
    Message.objects.filter(chat_id=person.telegram_id).delete()
    Update.objects.filter(chat_id=person.telegram_id).update(chat_id=0, payload="", handled=True)
    remember_ban(person)
    person.delete()
