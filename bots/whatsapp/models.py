from datetime import timedelta

from django.db import models

from flagfix import clock
from flagfix.core.people.models import Contact

# WhatsApp allows 24 hours. The rest is for a send that is slow, and for clocks that differ.
WINDOW = timedelta(hours=23, minutes=50)


class Account(models.Model):
    """What WhatsApp has told us of the user behind a contact. It gives an id, a phone number, or both."""

    contact = models.OneToOneField(Contact, models.CASCADE, primary_key=True, related_name="+")
    user_id = models.CharField(max_length=140, blank=True, db_index=True)
    phone = models.CharField(max_length=20, blank=True, db_index=True, help_text="Digits, with no plus.")
    wrote_at = models.DateTimeField(null=True, blank=True, help_text="By WhatsApp's clock.")
    album = models.CharField(max_length=64, blank=True, help_text="Set if their last message was a photo.")
    last_notices = models.JSONField(
        default=list, blank=True, help_text="Pairs of a notice's id and what it is about, to send it again."
    )

    def __str__(self) -> str:
        return f"Account {self.pk}"

    @property
    def is_window_open(self) -> bool:
        """Whether they wrote lately enough to be sent anything but an approved template."""
        return self.wrote_at is not None and clock.now() - self.wrote_at < WINDOW
