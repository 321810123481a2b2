import json
import zipfile
from decimal import Decimal

import boto3
import pytest
from django.apps import apps
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from moto.server import ThreadedMotoServer

from flagfix.core.outbox.push.keys import public_key
from flagfix.core.problems.models import Photo, Problem
from flagfix.lib import environment
from flagfix.ops.backups.tables import dump_table, tables_of
from tests.factories import make_problem

pytestmark = pytest.mark.django_db(transaction=True)


def everything():
    return {model._meta.db_table: list(dump_table(model)) for model in tables_of(apps)}


@pytest.fixture
def bucket(monkeypatch):
    """Storage settings for an S3 server on loopback."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = "http://{}:{}".format(*server.get_host_and_port())
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    keys = {"aws_access_key_id": "key", "aws_secret_access_key": "se/cret", "region_name": "us-east-1"}
    boto3.client("s3", endpoint_url=url, **keys).create_bucket(Bucket="town")
    monkeypatch.setenv("STORAGE", f"s3://key:se%2Fcret@town/site?endpoint_url={url}&region=us-east-1")
    yield environment.storage("STORAGE")
    server.stop()


def test_a_town_comes_back_whole_and_carries_on_with_its_photos_in_s3(
    town, tmp_path, settings, bucket, client
):
    settings.MEDIA_ROOT = tmp_path / "media"
    town.configure(reward_unit="EUR", reward_medium=Decimal("0.10"))
    helper = town.volunteer()
    problem = town.citizen().flag(words='"Ünï" \\ 😀\nline', photo=True)
    helper.verify()
    push_key = public_key()
    before, url = everything(), problem.photos.get().get_absolute_url()
    picture = client.get(url).getvalue()
    call_command("backup", tmp_path / "town.zip")
    make_problem()
    settings.STORAGES = settings.STORAGES | {"default": bucket}

    with pytest.raises(CommandError, match="--replace"):
        call_command("restore", tmp_path / "town.zip")
    call_command("restore", tmp_path / "town.zip", "--replace")

    assert everything() == before
    assert public_key() == push_key
    assert client.get(url).getvalue() == picture
    helper.fix()
    assert Problem.objects.get().status == "fixed"
    assert default_storage.bucket.Object(f"site/{Photo.objects.last().file_name}").content_length
    call_command("backup", tmp_path / "again.zip")
    assert sum(name.startswith("media/") for name in zipfile.ZipFile(tmp_path / "again.zip").namelist()) == 4


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        entries = {name: archive.read(name) for name in archive.namelist()}
    change(entries)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in entries.items():
            archive.writestr(name, content)


def from_the_future(entries):
    manifest = json.loads(entries["manifest.json"])
    manifest["migrations"].append(["problems", "9999_later"])
    entries["manifest.json"] = json.dumps(manifest)


def short_of_a_row(entries):
    entries["tables/problems_event.jsonl"] = entries["tables/problems_event.jsonl"].splitlines()[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "damaged"),
        (lambda path: path.unlink(), "No such file"),
        (lambda path: rewritten(path, from_the_future), "Upgrade"),
        (lambda path: rewritten(path, short_of_a_row), "lost rows"),
        (lambda path: rewritten(path, lambda entries: entries.update({"media/../x": b""})), "damaged"),
    ],
)
def test_a_bad_backup_is_refused_and_changes_nothing(campaign, tmp_path, settings, spoil, cause):
    settings.MEDIA_ROOT = tmp_path / "media"
    make_problem()
    call_command("backup", path := tmp_path / "town.zip")
    make_problem()
    before = everything()
    spoil(path)
    with pytest.raises(CommandError, match=cause):
        call_command("restore", path, "--replace")
    assert everything() == before
