"""Workers send for the one-way channels. One job at a time has each, so a slow one holds up no other."""

import time

from django.db.models import QuerySet

from flagfix import clock
from flagfix.celery import app
from flagfix.core.outbox.channels import TwoWayChannel, channels
from flagfix.core.outbox.models import UNSENT, Notice
from flagfix.core.outbox.sender import Sender
from flagfix.core.outbox.settling import divert_waiting
from flagfix.lib.heartbeats.lease import lease

PACED_SECONDS = 0.1


@app.task(name="send_notices")
def send_notices(channel_name: str) -> None:
    if not _due().filter(channel=channel_name).exists():
        return
    channel = channels()[channel_name]
    with lease(f"sending:{channel_name}") as is_ours:
        if is_ours():
            with channel.connect() as connection:
                sender = Sender(channel, connection)
                sender.recover()
                sender.send_all(is_ours)
                # The next job will not know what this one has sent, so it stays until the rate has passed.
                while not sender.pacer.is_rested() and is_ours():
                    time.sleep(PACED_SECONDS)
                    sender.send_all(is_ours)


def wake_senders() -> None:
    """A sweep, for retries and for notices whose job was lost."""
    divert_waiting()
    for name, channel in channels().items():
        if not isinstance(channel, TwoWayChannel) and _due().filter(channel=name).exists():
            channel.wake_sender()


def _due() -> QuerySet[Notice]:
    return Notice.objects.filter(state__in=UNSENT, due_at__lte=clock.now())
