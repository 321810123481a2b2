from django.db import models

from flagfix import clock
from flagfix.core.people.models import Contact


class Subscription(models.Model):
    """Where one browser receives pushes. An endpoint is too long to be its contact's address."""

    contact = models.OneToOneField(Contact, models.CASCADE, related_name="subscription")
    endpoint = models.TextField()
    digest = models.CharField(max_length=64, unique=True, help_text="Of the endpoint.")
    key = models.JSONField(help_text="The browser's `p256dh` and `auth`, for which a push is encrypted.")
    device = models.CharField(max_length=40, blank=True, help_text="Such as Firefox, Android.")
    created_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Subscription {self.pk}"


class SiteKey(models.Model):
    """The one key that signs this site's pushes. Every subscription is tied to it, so it is backed up."""

    pem = models.TextField()

    def __str__(self) -> str:
        return "The site's key for Web Push"
