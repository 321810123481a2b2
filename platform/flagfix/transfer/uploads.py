"""A staff upload's life: stored, previewed any number of times, then imported or left to expire."""

import shutil
import tempfile
from datetime import timedelta
from typing import Any

from flagfix import clock
from flagfix.lib.errors import Refused
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.volunteers import unquoted
from flagfix.transfer.checkins import import_checkins
from flagfix.transfer.models import LONGEST_IMPORT, Upload
from flagfix.transfer.options import problem_choices, read_options
from flagfix.transfer.outcome import Outcome
from flagfix.transfer.problems import import_problems
from flagfix.transfer.volunteers import import_volunteers

KEPT_FOR = timedelta(days=1)


def preview_upload(upload: Upload) -> Outcome:
    return _run(upload, dry_run=True)


def import_upload(upload: Upload) -> Outcome:
    """Only once: a second run would find every row known, and record that none was imported."""
    now, row = clock.now(), Upload.objects.filter(pk=upload.pk)
    waiting = row.filter(outcome__isnull=True).exclude(started_at__gt=now - LONGEST_IMPORT)
    if not waiting.update(started_at=now):
        raise Refused("stale", "Somebody had already started to import this file.")
    try:
        outcome = _run(upload, dry_run=False)
        upload.outcome = outcome.summary()
        if upload.kind == Upload.Kind.VOLUNTEERS:
            _forget_names(upload.outcome)
        upload.file.delete()  # saves the row too
    finally:
        row.update(started_at=None)
    return outcome


def _forget_names(summary: dict[str, Any]) -> None:
    """The result is kept for good, and a name in it would outlive an erasure."""
    for each in summary["skipped_lines"] + summary["known_lines"] + summary["warned_lines"]:
        each["reason"] = unquoted(each["reason"])


def discard_upload(upload: Upload) -> None:
    upload.file.delete(save=False)
    upload.delete()


def expire_uploads() -> None:
    """A file that was never imported may still hold people's whereabouts."""
    for upload in Upload.objects.filter(outcome__isnull=True, created_at__lt=clock.now() - KEPT_FOR):
        discard_upload(upload)


def _run(upload: Upload, dry_run: bool) -> Outcome:
    options = read_options(upload.choices, upload.campaign)
    with tempfile.NamedTemporaryFile() as copy:  # the storage may be remote
        try:
            with upload.file.open("rb") as stored:
                shutil.copyfileobj(stored, copy)
        except FileNotFoundError:
            raise FileError("The uploaded file is no longer here. Upload it again.") from None
        copy.flush()
        if upload.kind == Upload.Kind.CHECKINS:
            return import_checkins(copy.name, options, campaign=upload.campaign, dry_run=dry_run)
        if upload.kind == Upload.Kind.VOLUNTEERS:
            own = {name: upload.choices[name] for name in ("country", "invite")}
            return import_volunteers(copy.name, options, campaign=upload.campaign, dry_run=dry_run, **own)
        choices = problem_choices(upload.choices)
        return import_problems(copy.name, options, campaign=upload.campaign, dry_run=dry_run, **choices)
