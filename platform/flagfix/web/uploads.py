"""A form's photos are stored as they arrive, so that a refused form still has them."""

import base64
from dataclasses import dataclass, field
from datetime import timedelta
from uuid import UUID

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, JsonResponse
from django.utils.translation import gettext as _

from flagfix.core.people.models import Person
from flagfix.core.problems.models import MOST_PHOTOS, Photo
from flagfix.core.problems.photos import clean_photo, store_photo
from flagfix.lib.errors import Refused
from flagfix.lib.limits.addresses import client_address
from flagfix.lib.limits.counting import count
from flagfix.web.followers import follower_key
from flagfix.web.visitors import browser_of

PHOTOS_AN_HOUR = 100


@dataclass
class Uploads:
    photos: list[Photo] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    #: Where the first photo that knows its place was taken.
    position: tuple[float, float] | None = None
    #: That photo's key.
    placed_by: str = ""

    @property
    def previews(self) -> list[dict[str, str]]:
        """Inline, since a photo has no address until its problem is public."""
        return [{"key": str(photo.key), "src": _inline(photo)} for photo in self.photos]

    def as_json(self) -> JsonResponse:
        return JsonResponse({"photos": self.previews, "errors": self.errors, "position": self.position})


def take_uploads(request: HttpRequest, sender: Person | None = None) -> Uploads:
    """The photos kept from an earlier try (`kept`), then the new files (`photo`).

    After Back, a kept photo may already belong to a flag that this browser has sent.
    """
    named = Photo.objects.filter(key__in=_keys(request.POST.getlist("kept")), sender=sender)
    kept = [photo for photo in named if not photo.problem or (not sender and _was_sent_here(request, photo))]
    uploads = Uploads(kept)
    files = request.FILES.getlist("photo")
    if len(kept) + len(files) > MOST_PHOTOS:
        uploads.errors.append(_("A flag can have up to %(limit)s photos.") % {"limit": MOST_PHOTOS})
    for file in files[: max(MOST_PHOTOS - len(kept), 0)]:
        try:
            _add(uploads, request, file, sender)
        except Refused as refusal:
            uploads.errors.append(f"{file.name}: {refusal}")
    return uploads


def _was_sent_here(request: HttpRequest, photo: Photo) -> bool:
    """Whether the form shows it, and this browser flagged its problem. Anybody can follow one."""
    assert photo.problem
    own = photo.problem.followers.filter(key=follower_key(browser_of(request), photo.problem))
    return str(photo.key) in request.POST.getlist("listed") and own.filter(is_reporter=True).exists()


def _add(uploads: Uploads, request: HttpRequest, file: UploadedFile, sender: Person | None) -> None:
    count(f"photos:{client_address(request)}", PHOTOS_AN_HOUR, timedelta(hours=1))
    processed = clean_photo(file)
    uploads.photos.append(store_photo(processed, sender))
    if processed.position and not uploads.position:
        uploads.position, uploads.placed_by = processed.position, str(uploads.photos[-1].key)


def _keys(values: list[str]) -> list[UUID]:
    try:
        return [UUID(value) for value in values]
    except ValueError:
        return []


def _inline(photo: Photo) -> str:
    with default_storage.open(photo.thumbnail_name) as file:
        return "data:image/jpeg;base64," + base64.b64encode(file.read()).decode()
