import os
from pathlib import Path

import pytest
from kombu import Connection


@pytest.fixture
def connect(tmp_path):
    folders = {
        "data_folder_in": tmp_path,
        "data_folder_out": tmp_path,
        "control_folder": tmp_path / "control",
    }
    return lambda: Connection(transport="flagfix.lib.broker:Transport", transport_options=folders)


def test_a_message_needs_no_temporary_folder(connect, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", "/nowhere/at/all")
    with connect() as connection, connection.SimpleQueue("jobs") as queue:
        queue.put("wake")
        message = queue.get_nowait()
        message.ack()
        assert (message.payload, queue.qsize()) == ("wake", 0)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_message_that_the_disk_will_not_take_leaves_no_file(connect, monkeypatch, tmp_path):
    with connect() as connection:
        channel = connection.default_channel
        monkeypatch.setattr("flagfix.lib.broker.time.time_ns", lambda: 1)
        monkeypatch.setattr("flagfix.lib.broker.uuid.uuid4", lambda: "a")
        (tmp_path / "1_a.part").symlink_to("/dev/full")
        with pytest.raises(OSError, match="No space"):
            channel._put("jobs", {})
    assert not list(tmp_path.glob("1_a*"))


def test_old_drafts_are_cleared_and_one_that_is_being_written_is_not(connect, tmp_path):
    for name in ("old.part", "new.part"):
        (tmp_path / name).touch()
    os.utime(tmp_path / "old.part", (0, 0))
    with connect() as connection:
        connection.channel()
    assert [each.name for each in tmp_path.glob("*.part")] == ["new.part"]
