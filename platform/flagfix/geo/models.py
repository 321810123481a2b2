from typing import Any

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models

from flagfix import clock
from flagfix.geo.cells import cell_of


class Located(models.Model):
    """Plain coordinates and their H3 cell. `bulk_create` and `update` must set the cell themselves."""

    lat = models.FloatField(validators=[MinValueValidator(-90), MaxValueValidator(90)])
    lon = models.FloatField(validators=[MinValueValidator(-180), MaxValueValidator(180)])
    cell = models.BigIntegerField(editable=False)

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        self.cell = cell_of(self.lat, self.lon)
        super().save(*args, **kwargs)


class Visit(models.Model):
    """How often one visitor was seen in one cell: all that is kept of where people have been."""

    visitor = models.CharField(max_length=100, db_index=True)
    cell = models.BigIntegerField()
    count = models.PositiveIntegerField(default=1)
    last_seen_at = models.DateTimeField(default=clock.now)

    class Meta:
        constraints = (models.UniqueConstraint(fields=["cell", "visitor"], name="one_count_per_visitor"),)

    def __str__(self) -> str:
        return f"{self.count} visits to {self.cell:x}"


class Cell(models.Model):
    """A visited cell's location entropy, kept current from its visits."""

    id = models.BigIntegerField(primary_key=True)
    entropy = models.FloatField(db_index=True)
    visitors = models.PositiveIntegerField()

    def __str__(self) -> str:
        return f"{self.id:x}"
