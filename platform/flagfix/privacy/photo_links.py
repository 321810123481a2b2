"""Links by which a person can open their own photos that are not public, such as a survey's answer."""

from datetime import timedelta

from django.conf import settings
from django.core import signing

from flagfix.people.models import Person
from flagfix.problems.models import Photo
from flagfix.surveys.models import Answer

LINK_LASTS = timedelta(days=1)
SALT = "flagfix.privacy.photo_links"


def link_to(row: Photo | Answer, person: Person) -> str:
    if isinstance(row, Photo) and row.problem and row.problem.published and not row.hidden:
        return settings.SITE_URL + row.get_absolute_url()
    token = signing.dumps([row._meta.model_name, row.pk, person.pk], salt=SALT)
    return f"{settings.SITE_URL}/me/data/{token.replace(':', '.')}.jpg"


def file_name_behind(token: str) -> str | None:
    """A name in the media storage. None once the link has expired, or its person has been erased."""
    try:
        model, pk, person_id = signing.loads(token.replace(".", ":"), salt=SALT, max_age=LINK_LASTS)
    except signing.BadSignature:
        return None
    if model == Answer._meta.model_name:
        return Answer.objects.filter(pk=pk, volunteer=person_id).values_list("photo", flat=True).first()
    photo = Photo.objects.filter(pk=pk, sender=person_id).first()
    return photo.file_name if photo else None
