import uuid

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q

from flagfix import clock
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.problems.models import Photo, Problem
from flagfix.transfer.downloads import DownloadError, web_address
from flagfix.transfer.georeport import Server


class Key(models.Model):
    """An `api_key` of our server. Only its hash is kept."""

    name = models.CharField(max_length=100, help_text="Who has it.")
    digest = models.CharField(max_length=64, unique=True, editable=False)
    hint = models.CharField(max_length=12, editable=False, help_text="How the key starts.")
    speaks_for_city = models.BooleanField(
        "speaks for the city",
        default=False,
        help_text="It may post updates, which close and reopen problems.",
    )
    campaign = models.ForeignKey(
        Campaign,
        models.CASCADE,
        null=True,
        blank=True,
        related_name="+",
        help_text="Whose problems it may update. Empty: every campaign's.",
    )
    extended_statuses = models.BooleanField(
        default=False, help_text="The list of updates tells it fixed from rejected, in FixMyStreet's words."
    )
    posts_per_hour = models.PositiveIntegerField(default=600)
    created_at = models.DateTimeField(default=clock.now, editable=False)
    revoked_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        verbose_name = "Open311 key"

    def __str__(self) -> str:
        return self.name


class Update(models.Model):
    """An update that was posted to our server, so that a repeat or a latecomer changes nothing."""

    key = models.ForeignKey(Key, models.CASCADE, related_name="+")
    update_id = models.CharField(max_length=200)
    problem = models.ForeignKey(Problem, models.CASCADE, related_name="open311_updates")
    event_id = models.BigIntegerField(null=True, help_text="The line of history that it became.")
    happened_at = models.DateTimeField()

    class Meta:
        constraints = (models.UniqueConstraint(fields=["problem", "key", "update_id"], name="update_once"),)

    def __str__(self) -> str:
        return self.update_id


class Changeset(models.Model):
    """When the list of services was first seen as it is. Discovery needs the date; categories have none."""

    digest = models.CharField(max_length=64)
    created_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return self.digest


class MediaHost(models.Model):
    host = models.CharField(
        max_length=260,
        unique=True,
        help_text="Such as photos.example.org, or with a port, 192.0.2.7:8080. Subdomains are not included.",
    )

    class Meta:
        verbose_name = "allowed photo host"

    def __str__(self) -> str:
        return self.host

    def clean(self) -> None:
        """A pasted address is cut down to its host."""
        try:
            url = web_address((self.host if "://" in self.host else f"https://{self.host}").lower())
        except DownloadError:
            url = None
        if url is None or set(url.host) & set("*%, "):
            raise ValidationError({"host": "Give one host's whole name, such as photos.example.org."})
        self.host = url.netloc.decode()


class Download(models.Model):
    """A `media_url` that is yet to be fetched."""

    problem = models.ForeignKey(Problem, models.CASCADE, related_name="+")
    url = models.TextField()
    stage = models.CharField(max_length=8, choices=Photo.Stage, default=Photo.Stage.BEFORE)
    attempts = models.PositiveSmallIntegerField(default=0)
    due_at = models.DateTimeField(default=clock.now, db_index=True)

    def __str__(self) -> str:
        return f"Download {self.pk}"


class Endpoint(models.Model):
    """A city's Open311 server, as one campaign uses it."""

    campaign = models.OneToOneField(
        Campaign, models.CASCADE, related_name="endpoint", limit_choices_to={"kind": Campaign.Kind.REPAIR}
    )
    url = models.CharField(
        "URL",
        max_length=500,
        help_text="Such as https://311.example.org/open311/v2/. Add ?jurisdiction_id=… if the city needs it. "
        "For a different city, delete this server and add another, since request numbers are kept.",
    )
    services = models.TextField(
        blank=True,
        help_text="One a line: our category, =, the city's service code, such as pothole=CSROWR-12.",
    )
    minutes = models.PositiveIntegerField(
        default=15,
        validators=[MinValueValidator(1), MaxValueValidator(10_080)],
        help_text="How often to pull requests and look for news.",
    )

    pulls = models.BooleanField(
        "pull open requests", default=False, help_text="Volunteers are asked to verify each one."
    )
    pull_days = models.PositiveSmallIntegerField(
        default=7,
        validators=[MinValueValidator(1), MaxValueValidator(3650)],
        help_text="Older requests are left alone.",
    )

    hands_over = models.BooleanField(
        "hand over referrals",
        default=False,
        help_text="Referred problems go to the city, starting with those that are waiting now.",
    )
    api_key = models.CharField("API key", max_length=200, blank=True)
    extra_fields = models.TextField(
        blank=True, help_text="Sent with every referral, one a line, such as email=team@example.org."
    )

    due_at = models.DateTimeField(default=clock.now, editable=False)
    checked_at = models.DateTimeField("last checked", null=True, editable=False)
    result = models.TextField("last result", blank=True, editable=False)
    failing = models.BooleanField(default=False, editable=False)

    class Meta:
        verbose_name = "city server"

    def __str__(self) -> str:
        return f"{self.campaign}: {self.server().name}"

    def server(self) -> Server:
        return Server(self.url)

    @property
    def service_codes(self) -> list[tuple[str, str]]:
        """Category and code. A category may have several codes, of which referrals use the first."""
        return pairs(self.services)

    def clean(self) -> None:
        try:
            self.server()
        except DownloadError as error:
            raise ValidationError({"url": str(error)}) from None
        for field in ("services", "extra_fields"):
            if not all(name and value for name, value in pairs(getattr(self, field))):
                raise ValidationError({field: "Each line needs a name, an equals sign and a value."})
        slugs = list(Category.objects.values_list("slug", flat=True))
        for slug, _code in self.service_codes:
            if slug not in slugs:
                raise ValidationError({"services": f"“{slug}” is not a category. Use: {', '.join(slugs)}."})


class Case(models.Model):
    """A problem that the city has too: pulled from it, or handed over to it."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting to be sent"
        UNSURE = "unsure", "Sent, with no receipt"
        REFUSED = "refused", "Refused"
        TOKEN = "token", "Received, awaiting its number"
        OPEN = "open", "Open at the city"
        CLOSED = "closed", "Closed by the city"
        UNTRACKED = "untracked", "Received, with no number to follow"

    problem = models.OneToOneField(Problem, models.CASCADE, related_name="case")
    endpoint = models.ForeignKey(Endpoint, models.SET_NULL, null=True, related_name="cases")
    pulled = models.BooleanField(default=False)
    state = models.CharField(max_length=16, choices=State, default=State.WAITING)
    request_id = models.CharField("city's number", max_length=200, blank=True)
    token = models.CharField(max_length=200, blank=True)
    key = models.UUIDField(default=uuid.uuid4, editable=False, help_text="Its Idempotency-Key.")
    note = models.TextField("city's note", blank=True)
    error = models.TextField(blank=True)
    attempts = models.PositiveIntegerField(default=0)
    due_at = models.DateTimeField(null=True, default=clock.now, help_text="Of its next hand-over step.")
    sent_at = models.DateTimeField(null=True, blank=True)
    checked_at = models.DateTimeField(default=clock.now)

    class Meta:
        verbose_name = "city case"
        indexes = (
            models.Index(fields=["due_at"], condition=Q(due_at__isnull=False), name="case_due"),
            models.Index(fields=["endpoint", "request_id"], name="case_request"),
        )

    def __str__(self) -> str:
        return f"City case of problem #{self.problem_id}"


def pairs(text: str) -> list[tuple[str, str]]:
    parts = (line.partition("=") for line in text.splitlines() if line.strip())
    return [(name.strip(), value.strip()) for name, _, value in parts]
