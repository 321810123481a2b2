from datetime import datetime, timedelta
from enum import StrEnum
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator, RegexValidator
from django.db import models
from django.utils.functional import cached_property

import assign
from assign import week
from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.geo.indexes import NearbyIndex
from flagfix.geo.models import Located

MAX_RADIUS_KM = 20
EVIDENCE_HALF_LIFE = timedelta(days=180)


class Person(models.Model):
    """Anybody whom we may write to: a volunteer, a reporter, a follower, or somebody who is invited."""

    name = models.CharField(max_length=130, blank=True)
    name_is_chosen = models.BooleanField(default=False, help_text="Typed, so no chat's name replaces it.")
    language = models.CharField(max_length=8, default=settings.LANGUAGE_CODE)
    reachable = models.BooleanField(default=True, help_text="Whether any contact of theirs is usable.")
    banned = models.BooleanField(default=False)
    invited_to = models.ForeignKey(Campaign, models.SET_NULL, null=True, blank=True, related_name="+")
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        verbose_name_plural = "people"

    def __str__(self) -> str:
        return self.name or f"Person {self.pk}"

    @cached_property
    def identity(self) -> str:
        """What their limits are counted by. It is their first address, which an erasure does not change."""
        return self.contacts.order_by("pk").values_list("address", flat=True).first() or f"person {self.pk}"


class Contact(models.Model):
    """One way to reach a person. `people.contacts` changes these, and keeps `Person.reachable` in step.

    An address must have a form that tells it from every other channel's, as an email address and a phone
    number with its + do, because limits and remembered bans know it without its channel.
    """

    USABLE = models.Q(confirmed=True, working=True)

    person = models.ForeignKey(Person, models.CASCADE, related_name="contacts")
    channel = models.CharField(max_length=16)
    address = models.CharField(max_length=254)
    rank = models.PositiveSmallIntegerField(default=0, help_text="The lowest is the person's first choice.")
    confirmed = models.BooleanField(default=False, help_text="They have shown that it is theirs.")
    working = models.BooleanField(default=True, help_text="False once its channel says that it is gone.")

    class Meta:
        ordering = ("rank", "id")
        constraints = (models.UniqueConstraint(fields=["channel", "address"], name="one_owner_per_address"),)

    def __str__(self) -> str:
        return f"Contact {self.pk}"

    @property
    def is_usable(self) -> bool:
        return self.confirmed and self.working


class Invitation(models.Model):
    """A way to become a volunteer, by a link. Staff make one, and so does anybody who fills in `/join/`.

    Its name and position only fill in the form. They become the person's when they press Join.
    """

    person = models.ForeignKey(Person, models.CASCADE, related_name="invitations")
    campaign = models.ForeignKey(Campaign, models.SET_NULL, null=True, blank=True, related_name="+")
    name = models.CharField(max_length=130, blank=True)
    lat = models.FloatField(null=True, blank=True, help_text="Within hours, of the neighbourhood only.")
    lon = models.FloatField(null=True, blank=True)
    by_staff = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=clock.now)
    queued_at = models.DateTimeField(null=True, blank=True, help_text="When it was last put in the outbox.")
    sent_at = models.DateTimeField(null=True, blank=True, help_text="When a channel last took it.")
    reminded_at = models.DateTimeField(null=True, blank=True)
    accepted_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = (
            models.UniqueConstraint(
                fields=["person"], condition=models.Q(by_staff=True), name="invited_once_by_staff"
            ),
        )

    def __str__(self) -> str:
        return self.name or str(self.person)


class Rest(StrEnum):
    """Why a volunteer's offers are paused."""

    #: They stopped answering, and have not said what they would like.
    UNDECIDED = "undecided"
    WEEKLY = "weekly"
    BREAK = "break"
    PAUSED = "paused"


class Volunteer(Located):
    """`lat` and `lon` are the last position while it is fresh, and the coarse home after that."""

    person = models.OneToOneField(Person, models.CASCADE, primary_key=True)
    campaign = models.ForeignKey(
        Campaign,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="volunteers",
        help_text="Whose coordinators look after them. Any campaign nearby may ask them.",
    )
    home_lat = models.FloatField()
    home_lon = models.FloatField()
    located_at = models.DateTimeField(null=True, blank=True, db_index=True)
    located_first_hand = models.BooleanField(default=False, help_text="Not forwarded, typed or a venue.")

    radius_km = models.FloatField(
        default=2, validators=[MinValueValidator(0.1), MaxValueValidator(MAX_RADIUS_KM)]
    )
    offers_per_day = models.PositiveSmallIntegerField(
        default=3, validators=[MinValueValidator(1), MaxValueValidator(50)]
    )
    quiet_from = models.PositiveSmallIntegerField(default=0, validators=[MaxValueValidator(23)])
    quiet_until = models.PositiveSmallIntegerField(default=0, validators=[MaxValueValidator(23)])
    free_hours = models.CharField(
        max_length=week.HOURS_IN_WEEK,
        blank=True,
        validators=[RegexValidator(rf"^[01]{{{week.HOURS_IN_WEEK}}}\Z")],
        help_text="When they want offers, as `assign.week` writes it. Empty: at any time.",
    )
    skipped_categories = models.ManyToManyField(Category, blank=True, related_name="+")
    profile = models.JSONField(default=dict, blank=True)
    settings_changed_at = models.DateTimeField(null=True, blank=True)

    paused = models.BooleanField(default=False)
    paused_until = models.DateTimeField(null=True, blank=True, db_index=True, help_text="The end of a break.")
    list_due_at = models.DateTimeField(
        null=True, blank=True, db_index=True, help_text="Set while they get a weekly list in place of offers."
    )
    rest_due_at = models.DateTimeField(
        null=True, blank=True, db_index=True, help_text="When to ask whether they want a rest."
    )
    rest_asked_at = models.DateTimeField(
        null=True, blank=True, help_text="When they were last asked whether they want a rest."
    )
    suspended = models.BooleanField(default=False, help_text="In every campaign. See also their standings.")
    approved = models.BooleanField(default=False, help_text="In every campaign. See also their standings.")

    right = models.FloatField(default=0)
    wrong = models.FloatField(default=0)
    judged_at = models.DateTimeField(null=True, blank=True)
    joined_at = models.DateTimeField(default=clock.now)

    class Meta:
        indexes = (NearbyIndex(fields=["lat", "lon"], name="volunteer_nearby"),)

    def __str__(self) -> str:
        return str(self.person)

    @property
    def visitor(self) -> str:
        return f"volunteer:{self.pk}"

    @property
    def has_quiet_hours(self) -> bool:
        return self.quiet_from != self.quiet_until

    def is_quiet_at(self, hour: int) -> bool:
        return week.is_quiet(hour, self.quiet_from, self.quiet_until)

    @property
    def zone(self) -> ZoneInfo:
        return self.campaign.zone if self.campaign else ZoneInfo(settings.TIME_ZONE)

    @property
    def rest(self) -> Rest | None:
        if not self.paused:
            return None
        if self.list_due_at:
            return Rest.WEEKLY
        if self.paused_until:
            return Rest.BREAK
        asked_at, changed_at = self.rest_asked_at, self.settings_changed_at
        is_unanswered = asked_at and (changed_at is None or changed_at < asked_at)
        return Rest.UNDECIDED if self.rest_due_at or is_unanswered else Rest.PAUSED

    @property
    def is_approved(self) -> bool:
        """By an administrator, or in the campaign that lists them."""
        return self.approved or self.standings.filter(campaign=self.campaign_id, approved=True).exists()

    @cached_property
    def is_suspended(self) -> bool:
        """By an administrator, or in the campaign that lists them."""
        return self.suspended or self.standings.filter(campaign=self.campaign_id, suspended=True).exists()

    @property
    def reputation(self) -> float:
        kept = evidence_kept(self.judged_at, clock.now())
        return float(assign.beta_reputation(self.right * kept, self.wrong * kept))


class Trip(models.Model):
    """A journey that a volunteer often makes. Its ends are as coarse as a home, and staff never see them."""

    volunteer = models.OneToOneField(Volunteer, models.CASCADE, primary_key=True)
    from_lat = models.FloatField()
    from_lon = models.FloatField()
    to_lat = models.FloatField()
    to_lon = models.FloatField()
    days = models.CharField(
        max_length=7, help_text="A digit for each weekday on which it is made. 0 is Monday."
    )
    leaves_at = models.PositiveSmallIntegerField(help_text="The hour in which they set out.")
    returns_at = models.PositiveSmallIntegerField(null=True, blank=True, help_text="Empty: no way back.")

    def __str__(self) -> str:
        return f"Trip {self.pk}"

    @property
    def hours(self) -> str:
        """When it brings offers. These hours count as free, but quiet hours still hold."""
        return week.trip_hours(self.days, self.leaves_at, self.returns_at)


class Standing(models.Model):
    """What a campaign's coordinators have decided about a volunteer. It holds in that campaign alone."""

    volunteer = models.ForeignKey(Volunteer, models.CASCADE, related_name="standings", db_index=False)
    campaign = models.ForeignKey(Campaign, models.CASCADE, related_name="standings")
    approved = models.BooleanField(default=False)
    suspended = models.BooleanField(default=False)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["volunteer", "campaign"], name="one_standing"),)

    def __str__(self) -> str:
        return f"Standing {self.pk}"


def evidence_kept(judged_at: datetime | None, now: datetime) -> float:
    """Old evidence fades, so a bad month is not held against anybody for ever."""
    return 0.5 ** max((now - judged_at) / EVIDENCE_HALF_LIFE, 0) if judged_at else 1.0
