import queue
import threading

import pytest
from django.db import connection, transaction

from flagfix.lib import doorbell


@pytest.fixture
def rings(transactional_db):
    """What a listener hears, as if it were in another process."""
    heard, is_listening, stopping = queue.SimpleQueue(), threading.Event(), threading.Event()

    def is_wanted():
        is_listening.set()
        return not stopping.is_set()

    def listen():
        doorbell.listen(heard.put, is_wanted)
        connection.close()

    listener = threading.Thread(target=listen)
    listener.start()
    assert is_listening.wait(60)
    doorbell._listener_here = None
    yield heard
    stopping.set()
    listener.join()


def test_a_ring_is_heard_only_if_its_transaction_commits(rings):
    with transaction.atomic():
        doorbell.ring("rolled back")
        transaction.set_rollback(True)
    with transaction.atomic():
        doorbell.ring("kept")
    assert rings.get(timeout=60) == "kept"


def test_a_ring_with_nobody_listening_does_no_harm(transactional_db, caplog):
    doorbell.ring("kept")
    assert not caplog.records
