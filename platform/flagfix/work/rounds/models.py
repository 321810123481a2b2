from django.core.validators import MaxValueValidator
from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Volunteer

MOST_STOPS = 20


class Round(models.Model):
    """What a round campaign asks of volunteers at each of its spots."""

    campaign = models.OneToOneField(Campaign, models.CASCADE, primary_key=True, related_name="round")
    instructions = models.TextField(max_length=500)
    offered_stops = models.PositiveSmallIntegerField(default=5, validators=[MaxValueValidator(MOST_STOPS)])
    due_at = models.DateTimeField(default=clock.now, help_text="When it next looks for volunteers.")

    def __str__(self) -> str:
        return f"Round of campaign {self.pk}"


class Outing(models.Model):
    """A volunteer who is out and waits for a route. The row goes when they have their reply."""

    volunteer = models.OneToOneField(Volunteer, models.CASCADE, primary_key=True, related_name="outing")
    stops = models.PositiveSmallIntegerField()
    due_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Outing of volunteer {self.pk}"


class RoundCampaign(Campaign):
    """Gives rounds their own pages in the admin."""

    class Meta:
        proxy = True
        verbose_name = "round"
