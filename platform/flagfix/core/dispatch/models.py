from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal

from django.db import models
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Problem
from flagfix.geo.indexes import NearbyIndex
from flagfix.geo.models import Located


class Task(Located):
    class Kind(models.TextChoices):
        VERIFY = "verify", _("Verify")
        FIX = "fix", _("Fix")
        CONFIRM = "confirm", _("Check a fix")
        ANSWER = "answer", _("Answer")
        VISIT = "visit", _("Visit")

    class State(models.TextChoices):
        OPEN = "open"
        DONE = "done"
        CANCELLED = "cancelled"
        EXPIRED = "expired"

    class Credit(models.TextChoices):
        """How far the flag behind a task is believed. See `repairs.sources`."""

        SOUND = "sound", "Staff vouch for it, or it comes from an import or a city"
        PROVEN = "proven", "Its source has had a flag verified"
        UNPROVEN = "unproven", "Its source has had no flag verified"
        SUSPECT = "suspect", "Its source has several more unverified flags than verified ones"

    class Obstacle(models.TextChoices):
        """What a task waits for."""

        NOT_FREE = "not_free", "Those nearby are outside their hours, or have had enough offers for now"
        BETTER_MOMENT = "better_moment", "Those who are free now are unlikely to take it"
        NOBODY = "nobody", "Nobody nearby can be asked before its deadline"
        UNWANTED = "unwanted", "Too many people in a row have not taken it"
        HELD = "held", "Its source has flagged too much that was not verified"
        NO_FUNDS = "no_funds", "The budget is spent"
        SWITCHED_OFF = "switched_off", "Its campaign is switched off"

    kind = models.CharField(max_length=16, choices=Kind)
    state = models.CharField(max_length=16, choices=State, default=State.OPEN)
    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="tasks")
    problem = models.ForeignKey(Problem, models.CASCADE, null=True, blank=True, related_name="tasks")
    category = models.ForeignKey(Category, models.PROTECT, null=True, blank=True, related_name="+")
    slots = models.PositiveSmallIntegerField(default=1, help_text="How many volunteers it needs.")
    barred = models.JSONField(default=list, blank=True, help_text="Ids of people who may not do it.")
    waves = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(null=True, blank=True, help_text="When its next wave is due, if one is.")
    waiting_since = models.DateTimeField(null=True, blank=True, help_text="Set while nobody is asked.")
    obstacle = models.CharField(max_length=16, choices=Obstacle, blank=True, help_text="What it waits for.")
    credit = models.CharField(max_length=16, choices=Credit, default=Credit.SOUND)
    opens_at = models.DateTimeField(null=True, blank=True, help_text="While set, nobody may have it.")
    extra_time = models.DurationField(default=timedelta(), help_text="What outages added to its deadline.")
    in_backlog = models.BooleanField(default=False, help_text="It has had to wait, or was imported.")
    deadline = models.DateTimeField()
    created_at = models.DateTimeField(default=clock.now)
    closed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        indexes = (
            NearbyIndex(fields=["lat", "lon"], name="task_nearby"),
            models.Index(fields=["due_at"], name="task_due"),
            models.Index(fields=["state", "deadline"], name="task_deadline"),
        )
        constraints = (
            models.UniqueConstraint(fields=["problem"], condition=Q(state="open"), name="one_open_task"),
        )

    def __str__(self) -> str:
        return f"{self.kind} task {self.pk}"

    @property
    def is_open(self) -> bool:
        return self.state == self.State.OPEN

    @property
    def attention(self) -> str:
        """Its obstacle as a problem's `Attention`. Empty for one that passes by itself and needs no staff."""
        return "" if self.obstacle in (self.Obstacle.NOT_FREE, self.Obstacle.BETTER_MOMENT) else self.obstacle

    @property
    def is_available(self) -> bool:
        """Whether it may be given to somebody now, by any way."""
        return self.is_open and self.campaign.active and self.opens_at is None


class Offer(models.Model):
    class State(models.TextChoices):
        OFFERED = "offered", _("Offered")
        ACCEPTED = "accepted", _("Accepted")
        DONE = "done", _("Done")
        DECLINED = "declined", _("Declined")
        SILENT = "silent", _("No answer")
        GIVEN_BACK = "given_back", _("Given back")
        NO_SHOW = "no_show", _("Not done in time")
        WITHDRAWN = "withdrawn", _("Withdrawn")
        UNDELIVERABLE = "undeliverable", _("Not delivered")

    class Origin(models.TextChoices):
        POLICY = "policy", "Chosen by the policy"
        REPLY = "reply", "Already on the spot"
        PICKED = "picked", "Picked it themselves"
        STAFF = "staff", "Asked by staff"
        REQUEST = "request", "Said that they were free"

    class DeclineReason(models.TextChoices):
        TOO_FAR = "too_far", _("Too far")
        NO_TIME = "no_time", _("No time")
        NOT_MY_KIND = "not_my_kind", _("Not my kind of task")

    class Withdrawal(models.TextChoices):
        """Why we took an offer back, in the words that its volunteer reads."""

        NOT_NEEDED = "", _("This is no longer needed, or somebody else has taken it.")
        PAUSED = "paused", _("You paused your offers, so this one has ended.")
        STOPPED = "stopped", _("Staff have stopped your offers.")
        SWITCHED_OFF = "switched_off", _("Staff have paused this campaign, so this offer has ended.")
        OWN_FLAG = "own_flag", _("You have flagged this too, so somebody else needs to verify it.")
        SKIPPED = "skipped", _("This has moved to a category that you have switched off.")
        LATE = "late", _("This offer ran out while we could not reach you. It does not count against you.")

    LIVE = (State.OFFERED, State.ACCEPTED)
    REFUSED = (State.DECLINED, State.GIVEN_BACK)
    HOLDING_A_SLOT = (State.ACCEPTED, State.DONE)
    STANDING = (State.OFFERED, State.ACCEPTED, State.DONE)
    # What each ending teaches about willingness. The other endings teach nothing.
    FINISHED = {
        State.DONE: True,
        State.DECLINED: False,
        State.SILENT: False,
        State.GIVEN_BACK: False,
        State.NO_SHOW: False,
    }

    task = models.ForeignKey(Task, models.CASCADE, related_name="offers")
    volunteer = models.ForeignKey(
        Volunteer, models.SET_NULL, null=True, blank=True, related_name="offers", db_index=False
    )
    state = models.CharField(max_length=16, choices=State, default=State.OFFERED)
    slot = models.PositiveSmallIntegerField(null=True, blank=True, help_text="Which of the task's slots.")
    group = models.UUIDField(
        null=True, blank=True, help_text="Shared by offers that are made as one, such as a route's stops."
    )
    notice = models.ForeignKey(Notice, models.SET_NULL, null=True, blank=True, related_name="offers")
    first_notice = models.ForeignKey(
        Notice,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="The notice that they accepted, once the instructions have replaced it.",
    )
    withdrawal = models.CharField(max_length=16, choices=Withdrawal, blank=True)
    origin = models.CharField(max_length=16, choices=Origin, default=Origin.POLICY)
    policy = models.CharField(max_length=32, blank=True)
    wave = models.PositiveSmallIntegerField(default=0)
    km = models.FloatField(default=0)
    on_trip = models.BooleanField(default=False, help_text="Whether `km` is from the volunteer's trip.")
    chance = models.FloatField(null=True, blank=True)
    reason = models.CharField(max_length=300, blank=True)
    context = models.JSONField(null=True, blank=True, help_text="What the policy needs to learn from it.")
    counted = models.BooleanField(default=True, help_text="Whether it counts against the daily limit.")
    cost = models.DecimalField(
        max_digits=12, decimal_places=2, default=Decimal(0), help_text="Its price under a budget policy."
    )
    reward = models.DecimalField(max_digits=12, decimal_places=2, default=Decimal(0))

    answer = models.CharField(max_length=16, blank=True)
    decline_reason = models.CharField(max_length=16, choices=DeclineReason, blank=True)
    proved_right = models.BooleanField(null=True, blank=True)
    to_learn = models.BooleanField(default=False)

    created_at = models.DateTimeField(default=clock.now)
    expires_at = models.DateTimeField()
    awaited_until = models.DateTimeField(
        null=True, blank=True, help_text="When others are asked too, if that is before it expires."
    )
    is_awaited = models.BooleanField(default=True, help_text="False once `awaited_until` has passed.")
    accepted_at = models.DateTimeField(null=True, blank=True)
    closed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ("id",)
        indexes = (
            models.Index(fields=["volunteer", "created_at"], name="offer_recent"),
            models.Index(fields=["state", "expires_at"], name="offer_expiry"),
            models.Index(fields=["id"], condition=Q(to_learn=True), name="offer_to_learn"),
            models.Index(fields=["group"], condition=Q(group__isnull=False), name="offer_group"),
        )
        constraints = (
            models.UniqueConstraint(fields=["task", "slot"], name="one_taker_per_slot"),
            models.CheckConstraint(
                condition=Q(state__in=["accepted", "done"], slot__isnull=False)
                | (~Q(state__in=["accepted", "done"]) & Q(slot__isnull=True)),
                name="takers_hold_a_slot",
            ),
            models.UniqueConstraint(
                fields=["task", "volunteer"],
                condition=Q(state__in=["offered", "accepted", "done"]),
                name="one_standing_offer",
            ),
        )

    def __str__(self) -> str:
        return f"Offer {self.pk}"

    def siblings(self) -> "models.QuerySet[Offer]":
        """The offers of its group, itself among them. An offer with no group is alone."""
        return Offer.objects.filter(group=self.group) if self.group else Offer.objects.filter(pk=self.pk)

    @property
    def settlement(self) -> str:
        """How its reward ended: `earned` or `released`. Empty while it is reserved."""
        return (
            self.entries.filter(kind__in=["earned", "released"]).values_list("kind", flat=True).first() or ""
        )


def one_of_each_group(offers: Iterable[Offer]) -> list[Offer]:
    return list({offer.group or offer.pk: offer for offer in offers}.values())


class Memory(models.Model):
    """What a kind of policy has learned: about one volunteer, or (with none) about everybody."""

    key = models.CharField(max_length=32)
    volunteer = models.ForeignKey(Volunteer, models.CASCADE, null=True, blank=True, db_index=False)
    data = models.BinaryField(default=b"")

    class Meta:
        verbose_name_plural = "memories"
        constraints = (
            models.UniqueConstraint(fields=["volunteer", "key"], name="one_memory_per_volunteer"),
            models.UniqueConstraint(fields=["key"], condition=Q(volunteer=None), name="one_shared_memory"),
        )

    def __str__(self) -> str:
        return f"{self.key} memory"
