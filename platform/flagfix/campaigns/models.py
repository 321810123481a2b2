from datetime import date, datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext, gettext_noop

import assign
from flagfix.geo.areas import square_km

# The names that a new database has, listed so that they are translated.
BUILT_IN_NAMES = (
    gettext_noop("Litter"),
    gettext_noop("Graffiti"),
    gettext_noop("Pothole"),
    gettext_noop("Streetlight"),
    gettext_noop("Other"),
    gettext_noop("Danger"),
)


class Category(models.Model):
    class Handling(models.TextChoices):
        VOLUNTEERS = "volunteers", "Volunteers verify and fix"
        CITY = "city", "Volunteers verify, the city fixes"
        DANGER = "danger", "Dangerous: never sent to a volunteer"

    name = models.CharField(max_length=60)
    slug = models.SlugField(unique=True, help_text="Its code in the API and in files.")
    emoji = models.CharField(max_length=16, blank=True)
    handling = models.CharField(max_length=16, choices=Handling, default=Handling.VOLUNTEERS)
    contact_email = models.EmailField(blank=True, help_text="Referrals to the city are emailed here.")
    duplicate_metres = models.PositiveIntegerField(
        default=100, help_text="An open problem this close is shown as a possible duplicate."
    )
    order = models.PositiveSmallIntegerField(default=100)
    active = models.BooleanField(default=True)

    class Meta:
        ordering = ("order", "id")
        verbose_name_plural = "categories"

    def __str__(self) -> str:
        return self.name

    @property
    def local_name(self) -> str:
        return gettext(self.name) if self.name in BUILT_IN_NAMES else self.name

    @property
    def label(self) -> str:
        return f"{self.emoji} {self.local_name}".strip()


class Question(models.Model):
    """An extra question asked of whoever flags a problem in the category."""

    class Kind(models.TextChoices):
        TEXT = "text", "Text"
        NUMBER = "number", "Number"
        YES_NO = "yes_no", "Yes or no"
        CHOICE = "choice", "One of a list"

    category = models.ForeignKey(Category, models.CASCADE, related_name="questions")
    text = models.CharField(max_length=200)
    code = models.SlugField(help_text="Its key in the API and in files.")
    kind = models.CharField(max_length=16, choices=Kind, default=Kind.TEXT)
    choices = models.TextField(blank=True, help_text="For a list: one choice a line.")
    required = models.BooleanField(default=False)
    order = models.PositiveSmallIntegerField(default=1)

    class Meta:
        ordering = ("order", "id")
        constraints = (models.UniqueConstraint(fields=["category", "code"], name="one_question_per_code"),)

    def __str__(self) -> str:
        return self.text

    @property
    def options(self) -> list[str]:
        if self.kind == self.Kind.YES_NO:
            return ["yes", "no"]
        lines = self.choices.splitlines() if self.kind == self.Kind.CHOICE else []
        return [line.strip() for line in lines if line.strip()]

    def clean(self) -> None:
        if self.kind == self.Kind.CHOICE and not 2 <= len(self.options) <= 30:
            raise ValidationError({"choices": "Give 2 to 30 choices, one a line."})


def check_time_zone(name: str) -> None:
    if name not in available_timezones():
        raise ValidationError(f"{name!r} is not a time zone. Use a name such as Europe/Kyiv.")


def _count(default: int, most: int, help_text: str, least: int = 1) -> Any:
    limits = [MinValueValidator(least), MaxValueValidator(most)]
    return models.PositiveIntegerField(default=default, validators=limits, help_text=help_text)


def _amount(help_text: str, **options: Any) -> Any:
    limits = [MinValueValidator(Decimal(0))]
    return models.DecimalField(
        max_digits=12, decimal_places=2, validators=limits, help_text=help_text, **options
    )


class Campaign(models.Model):
    class Kind(models.TextChoices):
        REPAIR = "repair", "Repair: flag, verify, fix"
        SURVEY = "survey", "Survey: a question at places"
        ROUND = "round", "Round: spots along planned routes"

    class Verdict(models.TextChoices):
        ONE = "one", "One answer decides"
        MAJORITY = "majority", "A majority decides"
        WEIGHED = "weighed", "Answers are weighed by reputation until sure"

    POLICY_FAMILIES = {"repair": ("wave", "budget", "geo"), "survey": ("cover",), "round": ("route",)}

    name = models.CharField(max_length=100)
    slug = models.SlugField(unique=True, max_length=50)
    kind = models.CharField(max_length=16, choices=Kind, default=Kind.REPAIR)
    active = models.BooleanField(default=True)
    starts_on = models.DateField(null=True, blank=True)
    ends_on = models.DateField(null=True, blank=True, help_text="Its last day.")
    time_zone = models.CharField(
        max_length=64, blank=True, validators=[check_time_zone], help_text="Empty: the site's."
    )
    area = models.JSONField(null=True, blank=True, help_text="Empty: everywhere.")
    area_km2 = models.FloatField(null=True, editable=False)
    categories = models.ManyToManyField(Category, blank=True, help_text="Empty: all of them.")
    coordinators = models.ManyToManyField(settings.AUTH_USER_MODEL, blank=True, related_name="campaigns")

    policy = models.CharField(max_length=32, default="adaptive")
    options = models.JSONField(default=dict, blank=True)
    wait_minutes: int = _count(30, 10_080, "How long an offer stays open before others are asked.")
    batch_seconds: int = _count(2, 3600, "How long a batch policy gathers new work.", least=0)
    verify_hours: int = _count(48, 8760, "A problem not verified by then goes to staff.")
    fix_hours: int = _count(168, 8760, "A problem not fixed by then goes to staff.")
    work_hours: int = _count(24, 720, "How long a volunteer has after accepting.")
    verdict = models.CharField(max_length=16, choices=Verdict, default=Verdict.ONE)
    verdict_size: int = _count(3, 15, "A majority of this many; when weighing, the most answers asked for.")

    approve_problems = models.BooleanField(
        default=False, help_text="Staff approve each problem before it is published or offered."
    )
    approve_volunteers = models.BooleanField(default=False, help_text="Ask only approved volunteers.")
    require_presence = models.BooleanField(
        default=False, help_text="An answer needs a fresh, unforwarded location near the spot."
    )

    reward_unit = models.CharField(
        max_length=16, blank=True, help_text="points, or a currency such as EUR. Empty: no rewards."
    )
    total_budget: Decimal | None = _amount("Empty: no limit.", null=True, blank=True)
    reward_high: Decimal = _amount("For a task done by a volunteer of high reputation.", default=Decimal(3))
    reward_medium: Decimal = _amount("Newcomers start here.", default=Decimal(2))
    reward_low: Decimal = _amount("For a volunteer of low reputation.", default=Decimal(1))

    staff_email = models.EmailField(blank=True, help_text="Alerts go here. Empty: to its coordinators.")
    staff_chat_id = models.BigIntegerField(
        null=True, blank=True, help_text="A group chat for alerts: add the bot to it and send /id."
    )
    lost_chat_id = models.BigIntegerField(
        null=True, blank=True, editable=False, help_text="A group that the bot was thrown out of."
    )
    updated_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.area_km2 = square_km(self.area) if self.area else None
        self.updated_at = timezone.now()
        super().save(*args, **kwargs)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.time_zone or settings.TIME_ZONE)

    @property
    def family(self) -> str:
        return assign.describe(self.policy).family

    def is_running(self, now: datetime) -> bool:
        today = now.astimezone(self.zone).date()
        return self.active and (self.starts_on or date.min) <= today <= (self.ends_on or date.max)

    def reward_for(self, reputation: float) -> Decimal:
        if not self.reward_unit:
            return Decimal(0)
        rewards = {"high": self.reward_high, "medium": self.reward_medium, "low": self.reward_low}
        return rewards[str(assign.reputation_tier(reputation))]

    def make_policy(self, **overrides: Any) -> assign.Policy:
        """The campaign's own settings fill the options that they stand for."""
        known = {option.name for option in assign.describe(self.policy).options}
        supplied: dict[str, Any] = {"wait_minutes": self.wait_minutes}
        if self.reward_unit:
            supplied |= {"pay_high": float(self.reward_high), "pay_medium": float(self.reward_medium)}
        options = self.options | {name: value for name, value in supplied.items() if name in known}
        return assign.create(self.policy, **options | overrides)

    def clean(self) -> None:
        if self.starts_on and self.ends_on and self.ends_on < self.starts_on:
            raise ValidationError({"ends_on": "The campaign ends before it starts."})
        if not isinstance(self.options, dict):
            raise ValidationError("Options must be names with values.")
        try:
            family = self.family
            self.make_policy()
        except (assign.InputError, TypeError) as error:
            raise ValidationError(str(error)) from error
        families = self.POLICY_FAMILIES.get(self.kind, ())
        if family not in families:
            fitting = ", ".join(name for name in assign.names() if assign.describe(name).family in families)
            raise ValidationError(f"{self.policy} cannot run a {self.kind} campaign. Choose from: {fitting}.")
