"""A backup is a zip: `manifest.json`, `tables/<table>.jsonl` and `media/<name>`."""

import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from django.apps import apps
from django.core.files.storage import default_storage
from django.db import connection, transaction
from django.db.migrations.loader import MigrationLoader
from django.utils import timezone
from tqdm import tqdm

from flagfix.ops.backups.tables import dump_table, tables_of

FORMAT = 1


def write_backup(path: Path) -> tuple[int, int]:
    """Returns how many rows and files it holds. An earlier file is replaced only by a whole one."""
    with tempfile.NamedTemporaryFile(dir=path.parent, prefix=f".{path.name}.", delete=False) as draft:
        try:
            with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
                rows = _write_tables(archive)
                # After the rows: a photo's file is stored before its row, so none can be missed.
                files = _write_media(archive)
                archive.writestr("manifest.json", json.dumps(_manifest(rows), indent=1))
            draft.flush()
            os.fsync(draft.fileno())
            Path(draft.name).replace(path)
        finally:
            Path(draft.name).unlink(missing_ok=True)
    return sum(rows.values()), files


def _manifest(rows: dict[str, int]) -> dict[str, object]:
    return {
        "format": FORMAT,
        "flagfix": version("flagfix"),
        "made_at": timezone.now().isoformat(),
        "migrations": sorted(MigrationLoader(None).graph.leaf_nodes()),
        "rows": rows,
    }


def _write_tables(archive: zipfile.ZipFile) -> dict[str, int]:
    rows = {}
    with _snapshot():
        for model in tqdm(tables_of(apps), "Tables", disable=None, leave=False):
            table = model._meta.db_table
            with archive.open(f"tables/{table}.jsonl", "w", force_zip64=True) as entry:
                rows[table] = sum(1 for line in dump_table(model) if entry.write(line)) - 1
    return rows


def _write_media(archive: zipfile.ZipFile) -> int:
    files = 0
    for name in tqdm(_stored_names(""), "Photos", disable=None, leave=False):
        with suppress(FileNotFoundError), default_storage.open(name) as stored:  # It may be erased meanwhile.
            # A bare ZipInfo is stored as it is: photos do not shrink.
            with archive.open(zipfile.ZipInfo(f"media/{name}"), "w", force_zip64=True) as entry:
                shutil.copyfileobj(stored, entry)
            files += 1
    return files


def _stored_names(folder: str) -> Iterator[str]:
    try:
        folders, files = default_storage.listdir(folder)
    except FileNotFoundError:
        return
    yield from (folder + name for name in files)
    for name in folders:
        yield from _stored_names(f"{folder}{name}/")


@contextmanager
def _snapshot() -> Iterator[None]:
    """One moment's view of every table, which holds up no writer."""
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with transaction.atomic():
                cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
                yield
        else:
            cursor.execute("BEGIN DEFERRED")  # Our usual transactions take the write lock.
            try:
                yield
            finally:
                cursor.execute("ROLLBACK")
