"""Loads a backup into either database. One from an older release is loaded as it was, then migrated."""

import json
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

from django.apps.registry import Apps
from django.core.files import File
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from tqdm import tqdm

from flagfix.lib.errors import Refused
from flagfix.ops.backups.tables import load_table, tables_of
from flagfix.ops.backups.writing import FORMAT

# A database with no row in any of these holds nobody's work.
TABLES_IN_USE = ("problems_problem", "people_person", "geo_visit", "auth_user")


def restore_backup(path: Path, *, replace: bool) -> tuple[int, int]:
    """Returns how many rows and files were loaded. The rows change all at once, or not at all."""
    try:
        archive = zipfile.ZipFile(path)
        manifest = _checked_manifest(archive)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise Refused("not_a_backup", f"{path} is damaged, or is not a flagfix backup.") from error
    with archive:
        if not replace and _is_in_use():
            raise Refused("in_use", "This database is in use. Add --replace to overwrite all that it holds.")
        apps = _migrate_to([tuple(node) for node in manifest["migrations"]])
        files = _load_media(archive)
        rows = _load_tables(archive, apps, manifest["rows"])
    call_command("migrate", verbosity=0)
    return rows, files


def _checked_manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(archive.read("manifest.json"))
    known = MigrationExecutor(connection).loader.graph.nodes
    if manifest["format"] > FORMAT or any(tuple(node) not in known for node in manifest["migrations"]):
        raise Refused("too_new", f"This backup is from flagfix {manifest['flagfix']}. Upgrade to restore it.")
    names = [PurePosixPath(name) for name in archive.namelist()]
    if archive.testzip() or any(".." in name.parts for name in names):
        raise zipfile.BadZipFile
    for table in manifest["rows"]:
        archive.getinfo(f"tables/{table}.jsonl")
    return manifest


def _is_in_use() -> bool:
    with connection.cursor() as cursor:
        for table in set(TABLES_IN_USE) & set(connection.introspection.table_names()):
            cursor.execute(f"SELECT 1 FROM {table} LIMIT 1")
            if cursor.fetchone():
                return True
    return False


def _migrate_to(nodes: list[Any]) -> Apps:
    executor = MigrationExecutor(connection)
    wanted = {step for node in nodes for step in executor.loader.graph.forwards_plan(node)}
    if newer := (executor.loader.applied_migrations.keys() & executor.loader.graph.nodes.keys()) - wanted:
        if _is_in_use():  # Going back would lose what it holds, even if the backup then failed to load.
            raise Refused(
                "too_old", "This backup is from an older release, so it needs a new, empty database."
            )
        # A new site that has only been migrated goes back to the backup's release.
        latest = dict(sorted(wanted))
        executor.migrate([(app, latest.get(app)) for app in sorted({app for app, _ in newer})])
        executor = MigrationExecutor(connection)
    executor.migrate(nodes)
    return executor.loader.project_state(nodes).apps


def _load_media(archive: zipfile.ZipFile) -> int:
    entries = [
        entry for entry in archive.infolist() if entry.filename.startswith("media/") and not entry.is_dir()
    ]
    for entry in tqdm(entries, "Photos", disable=None, leave=False):
        name = entry.filename.removeprefix("media/")
        if default_storage.exists(name):
            if default_storage.size(name) == entry.file_size:
                continue
            default_storage.delete(name)  # Left half-written by a restore that was cut off.
        with archive.open(entry) as content:
            default_storage.save(name, File(content))
    return len(entries)


@transaction.atomic
def _load_tables(archive: zipfile.ZipFile, apps: Apps, expected: dict[str, int]) -> int:
    models = tables_of(apps)
    tables = [model._meta.db_table for model in models]
    connection.ops.execute_sql_flush(connection.ops.sql_flush(no_style(), tables))
    for model, table in zip(tqdm(models, "Tables", disable=None, leave=False), tables, strict=True):
        with archive.open(f"tables/{table}.jsonl") as lines:
            if load_table(model, lines) != expected[table]:
                raise Refused("not_a_backup", f"The backup is damaged: {table} has lost rows.")
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
    return sum(expected.values())
