from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Campaign


class Comparison(models.Model):
    """One run of the simulator on a campaign's places. A campaign keeps only its latest."""

    class State(models.TextChoices):
        WAITING = "waiting"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    campaign = models.OneToOneField(Campaign, models.CASCADE, related_name="+")
    policies = models.JSONField()
    volunteers = models.PositiveIntegerField()
    state = models.CharField(max_length=16, choices=State, default=State.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0)
    percent = models.PositiveSmallIntegerField(default=0)
    results = models.JSONField(null=True, blank=True)
    plot = models.BinaryField(default=b"")
    error = models.TextField(blank=True)
    touched_at = models.DateTimeField(default=clock.now, help_text="Its worker's last sign of life.")

    def __str__(self) -> str:
        return f"Comparison {self.pk}"

    @property
    def is_pending(self) -> bool:
        return self.state in (self.State.WAITING, self.State.RUNNING)


class Submission(models.Model):
    """An admin form that is being acted on, or has been. See `staff.once`."""

    key = models.CharField(max_length=64, primary_key=True, help_text="A hash of all that the form sent.")
    page = models.CharField(max_length=64, db_index=True, help_text="A hash of its page's CSRF token.")
    leads_to = models.TextField(blank=True, help_text="The address to go on to. Empty until it is done.")
    created_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Submission {self.pk}"
