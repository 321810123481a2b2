"""What surveys and rounds share: a list of places, each of which gets a task in every cycle."""

from datetime import datetime, time, timedelta

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.dispatch.models import Task

MOST_PLACES = 5000
MOST_HOURS = 8760
SMALLEST_RADIUS_M, LARGEST_RADIUS_M = 10, 10_000
HOURS = [MinValueValidator(1), MaxValueValidator(MOST_HOURS)]
RADIUS = [MinValueValidator(SMALLEST_RADIUS_M), MaxValueValidator(LARGEST_RADIUS_M)]


class Schedule(models.Model):
    """When a campaign's places get their tasks. Its row lock comes before any of those tasks'."""

    campaign = models.OneToOneField(Campaign, models.CASCADE, primary_key=True, related_name="schedule")
    open_hours = models.PositiveIntegerField(default=24, validators=HOURS)
    repeat_hours = models.PositiveIntegerField(null=True, blank=True, validators=HOURS)
    due_at = models.DateTimeField(null=True, blank=True, default=clock.now)
    follows = models.DateTimeField(null=True, blank=True, help_text="The campaign's last change that it saw.")

    def __str__(self) -> str:
        return f"Schedule of campaign {self.pk}"

    @property
    def repeat(self) -> timedelta | None:
        return timedelta(hours=self.repeat_hours) if self.repeat_hours else None

    @property
    def starts_at(self) -> datetime | None:
        day = self.campaign.starts_on
        return datetime.combine(day, time.min, self.campaign.zone) if day else None

    @property
    def ends_at(self) -> datetime | None:
        day = self.campaign.ends_on
        return datetime.combine(day, time.max, self.campaign.zone) if day else None


class Place(models.Model):
    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="places")
    name = models.CharField(max_length=80)
    lat = models.FloatField(validators=[MinValueValidator(-90), MaxValueValidator(90)])
    lon = models.FloatField(validators=[MinValueValidator(-180), MaxValueValidator(180)])
    radius_m = models.PositiveIntegerField(null=True, blank=True, validators=RADIUS)
    open_hours = models.PositiveIntegerField(null=True, blank=True, validators=HOURS)
    retired = models.BooleanField(default=False, help_text="Taken off the list, and kept for its results.")

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.name


class Cycle(models.Model):
    """One pass over the places. A campaign that does not repeat has only one."""

    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="cycles")
    number = models.PositiveIntegerField()
    started_at = models.DateTimeField()

    class Meta:
        ordering = ("number",)
        constraints = (models.UniqueConstraint(fields=["campaign", "number"], name="one_cycle_per_number"),)

    def __str__(self) -> str:
        return f"Cycle {self.number}"


class Posting(models.Model):
    """Ties a task to its place and cycle."""

    task = models.OneToOneField(Task, models.CASCADE, primary_key=True, related_name="posting")
    place = models.ForeignKey(Place, models.CASCADE, related_name="postings")
    cycle = models.ForeignKey(Cycle, models.CASCADE, related_name="postings", db_index=False)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["cycle", "place"], name="one_task_per_cycle"),)

    def __str__(self) -> str:
        return f"Posting of task {self.pk}"
