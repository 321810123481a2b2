from datetime import timedelta

from django.db import models
from django.utils import timezone


class Heartbeat(models.Model):
    """When a background part last ran. It goes by real time, never by the replay's clock."""

    name = models.CharField(max_length=32, primary_key=True)
    holder = models.CharField(max_length=64, blank=True)
    at = models.DateTimeField(default=timezone.now)
    clock_ahead = models.DurationField(default=timedelta(), help_text="Of a replay's clock, at that time.")

    def __str__(self) -> str:
        return self.name


def beat(name: str) -> None:
    if not Heartbeat.objects.filter(name=name).update(at=timezone.now()):
        Heartbeat.objects.get_or_create(name=name)


def hold_lease(name: str, holder: str, length: timedelta) -> bool:
    """Takes or renews the right to be the only one doing a job."""
    now = timezone.now()
    free_or_ours = models.Q(holder__in=["", holder]) | models.Q(at__lt=now - length)
    if Heartbeat.objects.filter(free_or_ours, name=name).update(holder=holder, at=now):
        return True
    return Heartbeat.objects.get_or_create(name=name, defaults={"holder": holder})[1]


def release_lease(name: str, holder: str) -> None:
    Heartbeat.objects.filter(name=name, holder=holder).update(holder="")
