from datetime import timedelta

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from flagfix import clock
from flagfix.campaigns.answers import option_label
from flagfix.campaigns.models import Campaign, Question
from flagfix.core.dispatch.models import Task
from flagfix.core.people.models import Volunteer
from flagfix.work.places.models import RADIUS, Cycle


class Survey(models.Model):
    """A survey campaign's question, and how its budget of volunteers is spent."""

    class Kind(models.TextChoices):
        YES_NO = "yes_no", "Yes or no"
        CHOICE = "choice", "One of a list"
        NUMBER = "number", "A number"
        PHOTO = "photo", "A photo"

    class Pacing(models.TextChoices):
        FIXED = "fixed", "The same number in every period"
        EQUAL = "equal", "A total, in equal shares"
        ADAPT = "adapt", "A total, spent when it covers the most"
        WORKLOAD = "workload", "A total, following the last cycle's busy times"

    campaign = models.OneToOneField(Campaign, models.CASCADE, primary_key=True, related_name="survey")
    question = models.CharField(max_length=200)
    answer_kind = models.CharField(max_length=16, choices=Kind, default=Kind.YES_NO)
    choices = models.TextField(blank=True)
    radius_m = models.PositiveIntegerField(default=500, validators=RADIUS)

    period_minutes = models.PositiveIntegerField(
        default=60, validators=[MinValueValidator(1), MaxValueValidator(10_080)]
    )
    pacing = models.CharField(max_length=16, choices=Pacing, default=Pacing.FIXED)
    total_volunteers = models.PositiveIntegerField(
        null=True, blank=True, validators=[MinValueValidator(1), MaxValueValidator(1_000_000)]
    )
    due_at = models.DateTimeField(default=clock.now, help_text="When it next looks for volunteers.")

    def __str__(self) -> str:
        return self.question

    @property
    def period(self) -> timedelta:
        return timedelta(minutes=self.period_minutes)

    @property
    def as_question(self) -> Question:
        """Unsaved, so that answers are checked as a category's are."""
        return Question(text=self.question, kind=self.answer_kind, choices=self.choices, required=True)

    @property
    def options(self) -> list[str]:
        return self.as_question.options

    @property
    def labels(self) -> list[str]:
        return [self.label(option) for option in self.options]

    def label(self, value: str) -> str:
        return option_label(self.as_question, value)


class Period(models.Model):
    """What one period of a cycle spent."""

    cycle = models.ForeignKey(Cycle, models.CASCADE, related_name="periods", db_index=False)
    started_at = models.DateTimeField()
    asked = models.PositiveIntegerField(default=0)
    last_gain = models.FloatField(default=0, help_text="What the last volunteer asked was worth.")
    occupied = models.JSONField(default=list, help_text="Ids of the places that had somebody to ask.")

    class Meta:
        ordering = ("started_at",)
        constraints = (models.UniqueConstraint(fields=["cycle", "started_at"], name="one_period_at_a_time"),)

    def __str__(self) -> str:
        return f"Period from {self.started_at}"


class Workload(models.Model):
    """How the cycle before this one would best have spent its budget, period by period."""

    cycle = models.OneToOneField(Cycle, models.CASCADE, primary_key=True, related_name="workload")
    plan = models.JSONField(default=list)

    def __str__(self) -> str:
        return f"Workload of cycle {self.pk}"


class Answer(models.Model):
    """One answer, and the tasks that it covered. Where the volunteer stood is not kept."""

    survey = models.ForeignKey(Survey, models.CASCADE, related_name="answers")
    volunteer = models.ForeignKey(Volunteer, models.SET_NULL, null=True, blank=True, related_name="answers")
    tasks = models.ManyToManyField(Task, related_name="answers")
    question = models.CharField(
        max_length=200, default="", help_text="As it was worded when it was answered."
    )
    value = models.CharField(max_length=100, blank=True)
    photo = models.CharField(max_length=200, blank=True, help_text="A name in the media storage.")
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"Answer {self.pk}"

    @property
    def label(self) -> str:
        return self.survey.label(self.value)


class SurveyCampaign(Campaign):
    """Gives surveys their own pages in the admin."""

    class Meta:
        proxy = True
        verbose_name = "survey"
