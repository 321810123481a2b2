"""`0.1/` holds what that release promised and stored. Its files are never edited."""

import gzip
import sqlite3
from contextlib import closing
from importlib import import_module
from pathlib import Path

import pytest
from django.core.management import call_command
from django.urls import resolve
from django.utils.module_loading import import_string

from bots.telegram.channel import Telegram
from flagfix.core.problems.models import Photo, Problem
from tests.factories import make_problem, run_jobs
from tests.release.shapes import assert_whole, rows_in
from tests.release.surface import surface
from tests.system.conftest import flagfix  # noqa: F401

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/promised.txt"))
ROUTES = ["/", "/problems/1/", "/flag/", "/me/", "/admin/", "/api/v1/schema/", "/api/docs/", "/open311/v2/"]
ROUTES += ["/open311/v2/requests.json", "/telegram/webhook/", "/healthz", "/metrics"]
DOTTED_PATHS = [
    "bots.sandbox.server.Sandbox",
    "flagfix.staff.access.ScopedAdmin",
    "flagfix.errors.Refused",
    "flagfix.places.models.Place",
    "flagfix.surveys.setup.save_survey",
    "flagfix.rounds.setup.save_round",
    *(f"flagfix.surveys.answering.{name}" for name in ("open_questions", "answer_survey", "decline_survey")),
    *(f"flagfix.rounds.walking.{name}" for name in ("ask_for_round", "current_route", "accept_route")),
    *(f"flagfix.rounds.walking.{name}" for name in ("decline_route", "tick_off", "skip_stop", "end_route")),
]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@each_release
def test_every_promised_name_is_still_there(db, release):
    assert set((release / "promised.txt").read_text().splitlines()) - set(surface()) == set()


@pytest.mark.parametrize("route", ROUTES)
def test_a_promised_route_has_a_view(route):
    assert resolve(route).func


def test_the_models_need_no_new_migration(db):
    call_command("makemigrations", "--check", "--dry-run")


@each_release
@pytest.mark.django_db(transaction=True)
def test_a_releases_backup_opens_whole_and_works(release, tmp_path, client):
    Telegram().reply_to_nobody("-100", "staff.not_here")  # A new site that has only been started.
    call_command("restore", release / "backup.zip")
    call_command("backup", tmp_path / "now.zip")

    assert_whole(rows_in(release / "backup.zip"), rows_in(tmp_path / "now.zip"))
    photo = Photo.objects.exclude(problem=None).first()
    assert client.get(photo.get_absolute_url()).getvalue().startswith(b"\xff\xd8")
    problem = Problem.objects.first()
    assert client.get(problem.get_absolute_url()).status_code == 200
    new = make_problem(at=(problem.lat, problem.lon))
    run_jobs()
    assert new.tasks.get().offers.exists()  # So the policy could read what it had learned.


@each_release
def test_a_releases_database_opens_whole(release, flagfix, tmp_path):  # noqa: F811
    database = tmp_path / "old.sqlite3"
    database.write_bytes(gzip.decompress((release / "flagfix.sqlite3.gz").read_bytes()))
    assert flagfix("backup", "now.zip", DATABASE_URL=f"sqlite:///{database}").finish() == 0
    assert_whole(rows_in(release / "backup.zip"), rows_in(tmp_path / "now.zip"))
    with closing(sqlite3.connect(database)) as connection:
        assert connection.execute("PRAGMA foreign_key_check").fetchall() == []


@pytest.mark.parametrize("path", DOTTED_PATHS)
def test_a_dotted_path_that_a_release_documented_still_imports(path):
    assert import_string(path).__module__.endswith(path.rpartition(".")[0].partition(".")[2])


def test_a_module_that_has_moved_is_one_module_under_both_names():
    assert import_string("flagfix.problems.models.Problem") is Problem
    with pytest.raises(ModuleNotFoundError):
        import_module("flagfix.problems.nothing")
