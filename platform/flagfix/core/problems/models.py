import uuid

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from flagfix import clock
from flagfix.campaigns.answers import option_label
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Person
from flagfix.geo.indexes import NearbyIndex
from flagfix.geo.models import Located

LONGEST_DESCRIPTION = 10_000
MOST_PHOTOS = 10
IMPORTED = "import:"  # starts the `source` of every imported problem


class Status(models.TextChoices):
    FLAGGED = "flagged", _("Flagged")
    VERIFIED = "verified", _("Verified")
    REFERRED = "referred", _("Referred to the city")
    FIXED = "fixed", _("Fixed")
    REOPENED = "reopened", _("Reopened")
    REJECTED = "rejected", _("Rejected")
    DUPLICATE = "duplicate", _("Duplicate")


OPEN = (Status.FLAGGED, Status.VERIFIED, Status.REFERRED, Status.REOPENED)


class Attention(models.TextChoices):
    """Why a problem needs staff."""

    DANGEROUS = "dangerous", "Dangerous"
    APPROVAL = "approval", "Awaiting approval"
    HELD = "held", "Held: many from one source"
    UNSENT = "unsent", "Not sent to the city"
    DISPUTED = "disputed", "Disputed"
    NO_FUNDS = "no_funds", "Budget spent"
    SWITCHED_OFF = "switched_off", "Campaign switched off"
    NOBODY = "nobody", "Nobody available"
    UNWANTED = "unwanted", "Nobody has taken it"
    OVERDUE = "overdue", "Overdue"
    REFERRED = "referred", "Referred to the city"


class Problem(Located):
    category = models.ForeignKey(Category, models.PROTECT, related_name="problems")
    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="problems")
    status = models.CharField(max_length=16, choices=Status, default=Status.FLAGGED)
    attention = models.CharField(max_length=16, choices=Attention, blank=True, db_index=True)
    description = models.TextField(blank=True)
    answers = models.JSONField(default=dict, blank=True)
    questions = models.JSONField(
        default=dict, blank=True, help_text="By code, as they were worded when asked."
    )
    address = models.CharField(max_length=300, blank=True)
    reporter = models.ForeignKey(Person, models.SET_NULL, null=True, blank=True, related_name="problems")
    duplicate_of = models.ForeignKey(
        "self", models.SET_NULL, null=True, blank=True, related_name="duplicates"
    )
    published = models.BooleanField(default=True)
    description_hidden = models.BooleanField(default=False)

    source = models.CharField(max_length=100, default="chat", help_text="The entrance, file or feed.")
    source_id = models.CharField(max_length=200, blank=True, help_text="Makes a repeated flag add nothing.")
    source_kind = models.CharField(max_length=200, blank=True)
    sender = models.CharField(
        max_length=64,
        blank=True,
        help_text="For a few days, a keyed hash of who sent a flag with no reporter.",
    )

    alert_due = models.BooleanField(default=False, help_text="Staff's next digest is to name it.")
    referral_due = models.BooleanField(default=False, help_text="It needs the city, which does not have it.")
    referral_notice = models.ForeignKey(Notice, models.SET_NULL, null=True, blank=True, related_name="+")

    created_at = models.DateTimeField(default=clock.now)
    updated_at = models.DateTimeField(default=clock.now, db_index=True)
    verified_at = models.DateTimeField(null=True, blank=True)
    closed_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        indexes = (
            NearbyIndex(fields=["lat", "lon"], name="problem_nearby"),
            models.Index(fields=["created_at", "id"], name="problem_created"),
            models.Index(fields=["status", "created_at"], name="problem_status"),
            models.Index(fields=["sender"], condition=models.Q(sender__gt=""), name="problem_sender"),
            models.Index(fields=["id"], condition=models.Q(alert_due=True), name="problem_alert_due"),
            models.Index(fields=["id"], condition=models.Q(referral_due=True), name="problem_referral_due"),
            # The public map and totals are answered from these two, without reading the table.
            models.Index(
                fields=["lat", "lon", "status", "category", "created_at", "published"], name="problem_map"
            ),
            models.Index(fields=["category", "status", "closed_at", "published"], name="problem_totals"),
        )
        constraints = (
            models.UniqueConstraint(
                fields=["source", "source_id"],
                condition=~models.Q(source_id=""),
                name="one_problem_per_source_id",
            ),
        )

    def __str__(self) -> str:
        return f"#{self.pk} {self.category}"

    def get_absolute_url(self) -> str:
        return f"/problems/{self.pk}/"

    def get_status_display(self) -> str:  # type: ignore[no-redef]
        """It is called referred only once the city has it."""
        is_unsent = self.status == Status.REFERRED and self.referral_due
        return str(Event.Kind.REFERRED.label if is_unsent else Status(self.status).label)

    @property
    def url(self) -> str:
        return settings.SITE_URL + self.get_absolute_url()

    @property
    def is_open(self) -> bool:
        return self.status in OPEN

    @property
    def ending_number(self) -> int:
        """Which of its fixes, or of its rejections, it stands at. The first is 1."""
        return self.events.filter(kind=self.status).count() or 1

    @property
    def public_description(self) -> str:
        return "" if self.description_hidden else self.description

    @property
    def public_address(self) -> str:
        """The reporter may have typed it, so it is hidden with the description."""
        return "" if self.description_hidden else self.address

    @property
    def public_words(self) -> str:
        """The description, then each extra question with its answer."""
        answers = [f"{question} {answer}" for question, answer in self.public_answers]
        return "\n".join([self.public_description, *answers]).strip()

    @property
    def public_photos(self) -> list["Photo"]:
        return [photo for photo in self.photos.all() if not photo.hidden]

    @property
    def public_answers(self) -> list[tuple[str, str]]:
        """Question and answer. Hiding the description hides these words too."""
        if not self.answers or self.description_hidden:
            return []
        answered = (each for each in self.category.questions.all() if each.code in self.answers)
        return [
            (self.questions.get(each.code, each.text), option_label(each, self.answers[each.code]))
            for each in answered
        ]


class Photo(models.Model):
    """A cleaned photo. It has no problem while it is in somebody's draft."""

    class Stage(models.TextChoices):
        BEFORE = "before", _("Before")
        AFTER = "after", _("After")

    key = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    problem = models.ForeignKey(Problem, models.CASCADE, null=True, blank=True, related_name="photos")
    sender = models.ForeignKey(Person, models.SET_NULL, null=True, blank=True, related_name="photos")
    stage = models.CharField(max_length=8, choices=Stage, default=Stage.BEFORE)
    width = models.PositiveIntegerField()
    height = models.PositiveIntegerField()
    fingerprint = models.CharField(max_length=32, blank=True, help_text="The same for copies of one picture.")
    hidden = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"Photo {self.pk}"

    def get_absolute_url(self) -> str:
        return f"/photos/{self.key}.jpg"

    @property
    def thumbnail_url(self) -> str:
        return f"/photos/{self.key}-small.jpg"

    @property
    def file_name(self) -> str:
        return f"photos/{self.key.hex[:2]}/{self.key}.jpg"

    @property
    def thumbnail_name(self) -> str:
        return f"photos/{self.key.hex[:2]}/{self.key}-small.jpg"


class Event(models.Model):
    """One line of a problem's history. Rows are added and never changed."""

    class Kind(models.TextChoices):
        FLAGGED = "flagged", _("Flagged")
        APPROVED = "approved", _("Published")
        FOLLOWED = "followed", _("Somebody else saw it too")
        WAITING = "waiting", _("Waiting for a volunteer")
        ACCEPTED = "accepted", _("A volunteer took it on")
        ANSWERED = "answered", _("A volunteer had a look")
        GIVEN_BACK = "given_back", _("The volunteer could not go")
        VERIFIED = "verified", _("Verified")
        REJECTED = "rejected", _("Rejected")
        DISPUTED = "disputed", _("The reporter asked for a second look")
        REFERRED = "referred", _("Needs the city")
        SENT = "sent", _("Sent to the city")
        FIXED = "fixed", _("Fixed")
        CONFIRMED = "confirmed", _("The fix was confirmed")
        REOPENED = "reopened", _("Reopened")
        DUPLICATE = "duplicate", _("Merged into another problem")
        ESCALATED = "escalated", _("Passed to staff")
        RECATEGORISED = "recategorised", _("Category changed")
        MODERATED = "moderated", _("Moderated by staff")
        REPLIED = "replied", _("Staff wrote to the reporter")
        CITY_UPDATE = "city_update", _("News from the city")

    problem = models.ForeignKey(Problem, models.CASCADE, related_name="events")
    kind = models.CharField(max_length=16, choices=Kind)
    status = models.CharField(max_length=16, choices=Status, help_text="The problem's status afterwards.")
    person = models.ForeignKey(Person, models.SET_NULL, null=True, blank=True, related_name="events")
    staff = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    note = models.TextField(blank=True, help_text="For staff and the reporter; never public.")
    created_at = models.DateTimeField(default=clock.now, db_index=True)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.get_kind_display()


class Follower(models.Model):
    """Somebody who said "me too", or who flagged the problem in a browser.

    They have a person if they wrote in a chat or gave an email address. Otherwise they are only counted.
    """

    problem = models.ForeignKey(Problem, models.CASCADE, related_name="followers")
    person = models.ForeignKey(Person, models.CASCADE, null=True, blank=True, related_name="follows")
    confirmed = models.BooleanField(default=False, help_text="The person themselves asked for its news.")
    is_reporter = models.BooleanField(default=False)
    key = models.UUIDField(default=uuid.uuid4, unique=True, editable=False)
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["problem", "person"], name="person_follows_once"),)

    def __str__(self) -> str:
        return f"Follower {self.pk}"

    @property
    def emails(self) -> list[str]:
        contacts = self.person.contacts.filter(channel=EMAIL) if self.person else []
        return [contact.address for contact in contacts]

    @property
    def stop_url(self) -> str:
        return f"{settings.SITE_URL}/updates/{self.key}/stop/"
