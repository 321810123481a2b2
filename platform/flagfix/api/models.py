from django.conf import settings
from django.db import models
from django.db.models import Q

from flagfix import clock
from flagfix.core.people.models import Volunteer


class Token(models.Model):
    """Lets a program act as one volunteer or one member of staff. Only its hash is kept."""

    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField(max_length=12, editable=False, help_text="How the token starts.")
    name = models.CharField(max_length=100, blank=True, help_text="What it is for.")
    volunteer = models.ForeignKey(Volunteer, models.CASCADE, null=True, blank=True, related_name="tokens")
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.CASCADE, null=True, blank=True, related_name="api_tokens"
    )
    created_at = models.DateTimeField(default=clock.now)
    used_at = models.DateTimeField("last used", null=True, blank=True)
    revoked_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        verbose_name = "API token"
        constraints = (
            models.CheckConstraint(
                condition=Q(volunteer=None, user__isnull=False) | Q(volunteer__isnull=False, user=None),
                name="token_has_one_owner",
            ),
        )

    def __str__(self) -> str:
        return f"{self.hint}…"


class Receipt(models.Model):
    """What a request with an Idempotency-Key made."""

    key = models.CharField(max_length=64, unique=True, help_text="A hash of the key, its route and owner.")
    fingerprint = models.CharField(max_length=64, help_text="A hash of what the request said.")
    volunteer = models.ForeignKey(Volunteer, models.CASCADE, null=True, blank=True, related_name="+")
    made = models.BigIntegerField(null=True, help_text="The id of the row.")
    created_at = models.DateTimeField(default=clock.now, db_index=True)

    def __str__(self) -> str:
        return f"Receipt {self.pk}"
