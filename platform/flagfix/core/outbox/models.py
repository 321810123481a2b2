from django.db import models

from flagfix import clock
from flagfix.core.people.models import Person


class State(models.TextChoices):
    PENDING = "pending"
    SENDING = "sending"
    SENT = "sent"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNSENT = (State.PENDING, State.SENDING)
#: A key of `Notice.about`. If it is true, the notice is never passed on to another contact.
ONLY_HERE = "only_here"


class Priority(models.IntegerChoices):
    REPLY = 0, "Somebody is waiting for it"
    OFFER = 1, "Its deadline is running"
    NEWS = 2, "News"


class Notice(models.Model):
    """Something that a person, staff or the city must be told. All of them wait in this one queue.

    A notice has a `name` and says what it is `about`, and is worded when it is sent. Only a chat's reply
    comes with its `content` already worded. Both fields are emptied once it has been sent or dropped.
    """

    person = models.ForeignKey(Person, models.CASCADE, null=True, blank=True, related_name="notices")
    channel = models.CharField(max_length=16)
    address = models.CharField(max_length=254)
    name = models.CharField(max_length=64, blank=True, help_text="Such as news.fixed. See `topics`.")
    about = models.JSONField(default=dict, blank=True)
    content = models.JSONField(default=dict, blank=True)
    photo = models.CharField(max_length=200, blank=True, help_text="A name in the media storage.")
    edits = models.ForeignKey("self", models.CASCADE, null=True, blank=True, related_name="+")
    priority = models.PositiveSmallIntegerField(choices=Priority, default=Priority.NEWS)
    state = models.CharField(max_length=16, choices=State, default=State.PENDING)
    attempts = models.PositiveSmallIntegerField(default=0)
    error = models.CharField(max_length=200, blank=True)
    receipt = models.CharField(max_length=128, blank=True, help_text="The channel's id for what it sent.")
    created_at = models.DateTimeField(default=clock.now)
    due_at = models.DateTimeField(default=clock.now)

    class Meta:
        db_table = "outbox_message"
        indexes = (
            models.Index(fields=["state", "channel", "priority", "id"], name="notice_queue"),
            models.Index(fields=["address", "state"], name="notice_address"),
        )

    def __str__(self) -> str:
        return f"Notice {self.pk}"
