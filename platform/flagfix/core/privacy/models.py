"""Rows that say who may come in. Each points at its person, so that export and erasure find it."""

from django.contrib.sessions.base_session import AbstractBaseSession
from django.db import models

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.core.people.models import Person


class SignIn(AbstractBaseSession):
    """A volunteer's session on their own pages. Django's own table cannot be searched by person."""

    person = models.ForeignKey(Person, models.CASCADE, related_name="+")

    def __str__(self) -> str:
        return f"Sign-in of person {self.person_id}"


class SpentLinks(models.Model):
    """Which of a person's sign-in links no longer work: all that were made up to a moment."""

    person = models.OneToOneField(Person, models.CASCADE, primary_key=True, related_name="+")
    made_until = models.DateTimeField()

    def __str__(self) -> str:
        return f"Spent links of person {self.pk}"


class Proof(models.Model):
    """A code, and perhaps a link, sent to an address so that whoever has it can show that it is theirs."""

    class Purpose(models.TextChoices):
        SIGN_IN = "sign_in", "Signs the person in"
        ADD = "add", "Adds the address to the person"
        LINK = "link", "Joins the person's chat to whoever types the code"

    person = models.ForeignKey(Person, models.CASCADE, related_name="proofs")
    purpose = models.CharField(max_length=8, choices=Purpose)
    channel = models.CharField(max_length=16)
    address = models.CharField(max_length=254)
    link_used = models.BooleanField(default=False)
    code_used = models.BooleanField(default=False)
    created_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Proof {self.pk}"


class KeptBan(models.Model):
    """The ban of somebody who was erased. It knows them again by a keyed hash of one of their addresses."""

    digest = models.CharField(max_length=64, unique=True, editable=False)
    campaign = models.ForeignKey(
        Campaign,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="The one campaign that they took part in. Its coordinators may lift the ban.",
    )
    person = models.ForeignKey(
        Person,
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="Set once they come back.",
    )
    erased_at = models.DateTimeField(default=clock.now)

    def __str__(self) -> str:
        return f"Kept ban {self.pk}"
