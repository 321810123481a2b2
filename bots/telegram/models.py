from datetime import timedelta

from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Category
from flagfix.core.outbox.models import Message
from flagfix.core.people.models import Person
from flagfix.core.problems.models import Photo

EXPECTING_LASTS = timedelta(hours=6)


class Conversation(models.Model):
    """The step that a chat is at, kept as a row so that a restart forgets nothing."""

    person = models.OneToOneField(Person, models.CASCADE, primary_key=True, related_name="conversation")
    expecting = models.CharField(max_length=32, blank=True, help_text="Which handler gets the next message.")
    subject = models.JSONField(default=dict, blank=True)
    expecting_since = models.DateTimeField(default=clock.now)
    prompt = models.ForeignKey(
        Message, models.SET_NULL, null=True, blank=True, related_name="+", help_text="The step's buttons."
    )
    album = models.CharField(max_length=64, blank=True, help_text="The album that is arriving.")
    album_goes_to = models.JSONField(default=dict, blank=True)
    last_move = models.BigIntegerField(default=0, help_text="Telegram's date of the newest live position.")

    def __str__(self) -> str:
        return f"Conversation {self.pk}"


class Draft(models.Model):
    """A flag that has not been sent yet."""

    person = models.OneToOneField(Person, models.CASCADE, related_name="draft")
    lat = models.FloatField(null=True, blank=True)
    lon = models.FloatField(null=True, blank=True)
    category = models.ForeignKey(Category, models.SET_NULL, null=True, blank=True, related_name="+")
    photos = models.ManyToManyField(Photo, blank=True, related_name="+")
    words = models.JSONField(default=list, blank=True, help_text="Pairs of message id and text, for edits.")
    answers = models.JSONField(default=dict, blank=True)
    passed = models.JSONField(default=list, blank=True, help_text="The steps that were skipped.")
    touched_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Draft {self.pk}"

    @property
    def description(self) -> str:
        return "\n".join(text for _, text in self.words)

    @property
    def place(self) -> tuple[float, float] | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)
