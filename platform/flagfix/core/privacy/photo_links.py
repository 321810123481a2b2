"""Links by which a person can open their own photos that are not public, such as a survey's answer."""

from datetime import timedelta

from django.apps import apps
from django.conf import settings
from django.core import signing
from django.db.models import Model

from flagfix.core.people.models import Person
from flagfix.core.problems.models import Photo

LINK_LASTS = timedelta(days=1)
SALT = "flagfix.privacy.photo_links"


def link_to(photo: Photo, person: Person) -> str:
    if photo.problem and photo.problem.published and not photo.hidden:
        return settings.SITE_URL + photo.get_absolute_url()
    return link_to_row(Photo, photo.pk, person)


def link_to_row(model: type[Model], pk: int, person: Person) -> str:
    """For a `Photo`, or a volunteer's row whose `photo` is a name in the media storage."""
    token = signing.dumps([model._meta.label, pk, person.pk], salt=SALT)
    return f"{settings.SITE_URL}/me/data/{token.replace(':', '.')}.jpg"


def file_name_behind(token: str) -> str | None:
    """A name in the media storage. None once the link has expired, or its person has been erased."""
    try:
        label, pk, person_id = signing.loads(token.replace(".", ":"), salt=SALT, max_age=LINK_LASTS)
        model = apps.get_model(label)
    except (signing.BadSignature, ValueError):
        return None
    if model is Photo:
        photo = Photo.objects.filter(pk=pk, sender=person_id).first()
        return photo.file_name if photo else None
    return model._base_manager.filter(pk=pk, volunteer=person_id).values_list("photo", flat=True).first()
