import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection, transaction

from flagfix.lib.heartbeats.models import Heartbeat

pytestmark = [
    pytest.mark.django_db(transaction=True),
    pytest.mark.skipif(connection.vendor != "sqlite", reason="PostgreSQL locks rows"),
]
BATCHES = 200


@pytest.mark.parametrize("in_a_transaction", [True, False])
def test_a_writer_that_never_pauses_lets_another_in(in_a_transaction):
    Heartbeat.objects.create(name="turn")
    begun, theirs = threading.Event(), Heartbeat.objects.filter(name="turn")

    def write_without_a_pause():
        """Returns what each batch saw of the other's writes."""
        seen = []
        while len(seen) < BATCHES and "10" not in seen:
            with transaction.atomic():
                begun.set()
                seen.append(theirs.get().holder)
                time.sleep(0.02)
        connection.close()
        return seen

    with ThreadPoolExecutor(1) as pool:
        greedy = pool.submit(write_without_a_pause)
        for number in range(1, 11):
            begun.clear()
            if greedy.done() or not begun.wait(5):
                break
            write = transaction.atomic(theirs.update) if in_a_transaction else theirs.update
            write(holder=str(number))
        assert "10" in greedy.result()
