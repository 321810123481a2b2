"""Photos through a Bot API server that the site runs itself."""

import io
import os

import httpx
import pytest
from telegram import Document, File
from telegram.error import TelegramError

from bots.sandbox import pictures
from bots.sandbox.server import Sandbox
from bots.telegram.client import Client
from bots.telegram.deployment import check_bot
from bots.telegram.downloads import OutOfReach, copy_file, fetch_photo
from flagfix.lib.files.photos import MAX_PHOTO_BYTES

PICTURE = pictures.sample("litter")


@pytest.fixture
def server(settings):
    """Starts a sandbox, and points the bot at it."""

    def start(**mode):
        started.append(sandbox := Sandbox(rates=False, **mode).__enter__())
        settings.TELEGRAM_API_URL, settings.TELEGRAM_BOT_TOKEN = sandbox.url, sandbox.token
        return sandbox

    started = []
    yield start
    for sandbox in started:
        sandbox.__exit__()
        assert not sandbox.violations


def fetch(sandbox, data=PICTURE):
    """The message does not give the file's size, as Telegram need not."""
    file_id = sandbox.phone().send_photo(data, as_file=True).file.id
    with Client() as client:
        return fetch_photo(client, Document(file_id, file_id))


def keep_files_on_another_machine(monkeypatch):
    monkeypatch.setattr("bots.sandbox.files.File.save_under", lambda file, folder: folder / file.path)


def test_a_local_server_names_a_path_on_its_disk_and_serves_no_file(server, tmp_path):
    sandbox = server(local_folder=tmp_path)
    file = sandbox.phone().send_photo(PICTURE, as_file=True).file
    with httpx.Client(base_url=sandbox.url, trust_env=False) as web:
        path = web.post(f"/bot{sandbox.token}/getFile", json={"file_id": file.id}).json()["result"][
            "file_path"
        ]
        assert path == str(tmp_path / sandbox.token / file.path)
        assert web.get(f"/file/bot{sandbox.token}/{file.path}").status_code == 404


def test_a_photo_is_read_from_a_local_servers_folder(server, tmp_path):
    photo = fetch(server(local_folder=tmp_path))
    assert (photo.width, photo.height) == (pictures.WIDTH, pictures.HEIGHT)
    assert check_bot() == []


def test_the_limit_on_size_holds_though_a_local_server_has_none(server, tmp_path):
    assert fetch(server(local_folder=tmp_path), bytes(MAX_PHOTO_BYTES + 1)).code == "too_big"


def test_a_folder_that_cannot_be_read_is_named_without_the_token(server, tmp_path, monkeypatch, caplog):
    sandbox = server(local_folder=tmp_path)
    keep_files_on_another_machine(monkeypatch)
    with pytest.raises(OutOfReach):
        fetch(sandbox)
    [logged], [fault] = caplog.messages, check_bot()
    assert fault.id == "flagfix.E010"
    for said in (logged, f"{fault.msg} {fault.hint}"):
        assert f"{tmp_path}/[token]/" in said.replace(f"{sandbox.token.partition(':')[0]}:", "")
        assert "No such file or directory" in said
        assert "--dir" in said


def test_a_server_that_was_started_without_local_is_told_so(server, caplog):
    with pytest.raises(OutOfReach):
        fetch(server(self_hosted=True))
    assert "Start it with --local" in caplog.text
    assert [(fault.id, fault.hint) for fault in check_bot()] == [("flagfix.E010", "Start it with --local.")]


def test_the_check_says_when_it_could_not_try_a_file(server):
    server().fail("getFile", status=502)
    assert [fault.id for fault in check_bot()] == ["flagfix.W004"]


def test_a_path_that_is_no_plain_file_is_not_waited_on(server, tmp_path):
    server(local_folder=tmp_path)
    os.mkfifo(tmp_path / "pipe")
    with Client() as client, pytest.raises(OutOfReach, match="Not a regular file"):
        copy_file(client, File("id", "id", 1, str(tmp_path / "pipe")), io.BytesIO())


def test_a_relative_path_is_never_looked_for_in_the_working_folder(server, tmp_path, monkeypatch):
    sandbox = server()
    decoy = tmp_path / sandbox.api.files.add_document(PICTURE, "photo.jpg").path
    decoy.parent.mkdir()
    decoy.write_bytes(b"not the photo")
    monkeypatch.chdir(tmp_path)
    assert fetch(sandbox).width == pictures.WIDTH


@pytest.mark.parametrize("own", ["https://api.telegram.org", "https://API.Telegram.org.:443"])
def test_a_path_from_telegrams_own_server_is_never_read_from_the_disk(server, tmp_path, settings, own):
    file_id = server(local_folder=tmp_path).phone().send_photo().file.id
    with Client() as client:  # It keeps the sandbox's address, so nothing leaves loopback.
        settings.TELEGRAM_API_URL = own
        with pytest.raises(TelegramError, match="Not Found"):
            fetch_photo(client, Document(file_id, file_id))
