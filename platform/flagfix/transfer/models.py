import uuid
from datetime import timedelta

from django.conf import settings
from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Invitation, Person

# After this long an import is taken to have died with its process, and may be started again.
LONGEST_IMPORT = timedelta(minutes=30)


class CheckinKeys(models.Model):
    """Hashes of the check-ins counted so far in one share of the map: eight bytes each, and no position."""

    share = models.PositiveSmallIntegerField(primary_key=True)
    keys = models.BinaryField()

    def __str__(self) -> str:
        return f"Check-in keys {self.share}"


class Supplied(models.Model):
    """The addresses that staff gave for somebody whom they listed. Staff see these, and never a `Contact`.

    One may be no contact of theirs: a landline, or a mailbox that they share. `names` and `former_addresses`
    let an old sheet find them again after a correction.
    """

    person = models.ForeignKey(Person, models.CASCADE, related_name="+")
    invitation = models.OneToOneField(Invitation, models.CASCADE, related_name="supplied")
    email = models.CharField(max_length=254, blank=True)
    phone = models.CharField(max_length=20, blank=True)
    names = models.JSONField(default=list, blank=True)
    former_addresses = models.JSONField(default=list, blank=True)

    def __str__(self) -> str:
        return f"Supplied addresses {self.pk}"


def _stored_name(upload: "Upload", name: str) -> str:
    return f"uploads/{uuid.uuid4()}"


class Upload(models.Model):
    """A file that staff sent. The file itself is kept only from its preview to its import."""

    class Kind(models.TextChoices):
        PROBLEMS = "problems", "Problems"
        CHECKINS = "checkins", "Check-ins"
        VOLUNTEERS = "volunteers", "Volunteers"

    kind = models.CharField("holds", max_length=16, choices=Kind, default=Kind.PROBLEMS)
    name = models.CharField(max_length=255)
    file = models.FileField(upload_to=_stored_name, blank=True)
    campaign = models.ForeignKey(Campaign, models.CASCADE, null=True, blank=True, related_name="+")
    sender = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    choices = models.JSONField(default=dict, help_text="The options, as last previewed.")
    outcome = models.JSONField(null=True, blank=True, help_text="Empty until it is imported.")
    started_at = models.DateTimeField(null=True, blank=True, help_text="Set while it is being imported.")
    created_at = models.DateTimeField("uploaded", default=clock.now)

    def __str__(self) -> str:
        return self.name

    @property
    def is_being_imported(self) -> bool:
        return self.started_at is not None and clock.now() - self.started_at < LONGEST_IMPORT
