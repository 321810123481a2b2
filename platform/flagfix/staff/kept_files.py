"""Keeps the files of an admin form that was refused, since a browser empties every file input.

A form's template has `{% kept_files form %}`, which stores them and lists them, ticked. When that form is
sent, `restore_kept_files` puts them back among the request's files, as if they had been chosen again.
"""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from datetime import timedelta
from typing import Any, NamedTuple
from uuid import uuid4

from django import forms
from django.contrib import messages
from django.core import signing
from django.core.files.base import ContentFile, File
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse

from flagfix import clock
from flagfix.lib.files import limits
from flagfix.staff.campaigns.map_field import MapField
from flagfix.staff.once import is_staff_post

FOLDER = "kept"
INPUT = "_kept"
KEPT_FOR = timedelta(days=1)

View = Callable[[HttpRequest], HttpResponse]


class Kept(NamedTuple):
    input_name: str
    file_name: str
    #: What the page sends to get it back.
    receipt: str


def keep(file: File, purpose: str) -> str:
    """Stores a file for a day, and returns a receipt that is good only for the same purpose."""
    path = default_storage.save(f"{FOLDER}/{int(clock.now().timestamp())}-{uuid4().hex}", file)
    return signing.Signer(salt=purpose).sign_object([path, file.name])


def take_back(receipt: str, purpose: str) -> UploadedFile | None:
    """None when it has expired, or the receipt is not ours."""
    try:
        path, name = signing.Signer(salt=purpose).unsign_object(receipt)
        size = default_storage.size(path)
        return UploadedFile(default_storage.open(path), name, size=size)
    except (signing.BadSignature, FileNotFoundError):
        return None


def keep_files_of(form: forms.BaseForm) -> list[Kept]:
    """All but those that a map's field has read, since it carries their content itself."""
    carried = {
        f"{field.html_name}_file"
        for field in form
        if isinstance(field.field, MapField) and not field.field.is_refused
    }
    files: dict[str, Any] = dict(form.files.items())
    return [
        Kept(name, file.name, f"{name}:{keep(file, name)}")
        for name, file in files.items()
        if name not in carried and 0 < file.size <= limits.MAX_UPLOAD_BYTES
    ]


def restore_kept_files(get_response: View) -> View:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not (is_staff_post(request) and INPUT in request.POST):
            return get_response(request)
        receipts = dict(each.partition(":")[::2] for each in request.POST.getlist(INPUT))
        with ExitStack() as opened:
            for name in receipts.keys() - request.FILES.keys():
                request.FILES[name] = opened.enter_context(take_back(receipts[name], name) or _gone(request))
            response = get_response(request)
        if "Location" in response:  # The form was taken, and a file may hold people's whereabouts.
            for name, receipt in receipts.items():
                with suppress(signing.BadSignature):
                    default_storage.delete(signing.Signer(salt=name).unsign_object(receipt)[0])
        return response

    return middleware


def forget_old_files() -> None:
    oldest = (clock.now() - KEPT_FOR).timestamp()
    with suppress(FileNotFoundError):  # Nothing has ever been kept.
        for name in default_storage.listdir(FOLDER)[1]:
            stored_at = name.partition("-")[0]
            if stored_at.isdecimal() and int(stored_at) < oldest:
                default_storage.delete(f"{FOLDER}/{name}")


def _gone(request: HttpRequest) -> UploadedFile:
    """An empty file, which every field refuses, so that the form is not saved without it."""
    messages.error(request, "The file that you chose before was only kept for a day. Choose it again.")
    return UploadedFile(ContentFile(b""), "expired", size=0)
