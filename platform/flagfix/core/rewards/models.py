from decimal import Decimal
from typing import Any, NoReturn

from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Volunteer


class Account(models.Model):
    """A campaign's running total of reserved and earned rewards. Its row lock stops overspending."""

    campaign = models.OneToOneField(Campaign, models.CASCADE, primary_key=True, related_name="account")
    committed = models.DecimalField(max_digits=14, decimal_places=2, default=Decimal(0))

    def __str__(self) -> str:
        return f"Account of campaign {self.pk}"


class Entry(models.Model):
    """A line of the ledger. Each reservation ends as earned or released, and what is earned gets paid."""

    class Kind(models.TextChoices):
        RESERVED = "reserved"
        EARNED = "earned"
        RELEASED = "released"
        PAID = "paid"

    campaign = models.ForeignKey(Campaign, models.PROTECT, related_name="entries")
    volunteer = models.ForeignKey(Volunteer, models.SET_NULL, null=True, blank=True, related_name="entries")
    offer = models.ForeignKey("dispatch.Offer", models.PROTECT, related_name="entries")
    kind = models.CharField(max_length=16, choices=Kind)
    amount = models.DecimalField(max_digits=12, decimal_places=2)
    unit = models.CharField(max_length=16)
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        verbose_name = "ledger entry"
        verbose_name_plural = "ledger entries"
        constraints = (
            models.UniqueConstraint(fields=["offer", "kind"], name="one_entry_of_a_kind"),
            models.UniqueConstraint(
                fields=["offer"], condition=models.Q(kind__in=["earned", "released"]), name="settled_once"
            ),
        )

    def __str__(self) -> str:
        return f"{self.amount} {self.unit} {self.kind}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        if not self._state.adding:
            raise TypeError("The ledger is append-only.")
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("The ledger is append-only.")


class Batch(models.Model):
    """The earned rewards in one export of what is owed. Marking it as paid pays these and no others."""

    key = models.UUIDField(unique=True, help_text="Of the page that exported it, so that it makes one batch.")
    created_at = models.DateTimeField(default=clock.now)

    class Meta:
        ordering = ("id",)
        verbose_name_plural = "batches"

    def __str__(self) -> str:
        return f"Batch {self.pk}"


class BatchLine(models.Model):
    """A reward is in one batch at most, so that it is never on two lists to pay."""

    entry = models.OneToOneField(Entry, models.CASCADE, primary_key=True, related_name="batch_line")
    batch = models.ForeignKey(Batch, models.CASCADE, related_name="lines")

    def __str__(self) -> str:
        return f"Line {self.pk} of batch {self.batch_id}"
