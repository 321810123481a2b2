import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import flagfix.clock
import flagfix.geo.indexes


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Person",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("telegram_id", models.BigIntegerField(unique=True)),
                ("name", models.CharField(blank=True, max_length=130)),
                ("language", models.CharField(default="en", max_length=8)),
                ("reachable", models.BooleanField(default=True, help_text="False while they block the bot.")),
                ("banned", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                (
                    "invited_to",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="campaigns.campaign",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "people",
            },
        ),
        migrations.CreateModel(
            name="Volunteer",
            fields=[
                (
                    "lat",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(-90),
                            django.core.validators.MaxValueValidator(90),
                        ]
                    ),
                ),
                (
                    "lon",
                    models.FloatField(
                        validators=[
                            django.core.validators.MinValueValidator(-180),
                            django.core.validators.MaxValueValidator(180),
                        ]
                    ),
                ),
                ("cell", models.BigIntegerField(editable=False)),
                (
                    "person",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="people.person",
                    ),
                ),
                ("home_lat", models.FloatField()),
                ("home_lon", models.FloatField()),
                ("located_at", models.DateTimeField(blank=True, db_index=True, null=True)),
                (
                    "located_first_hand",
                    models.BooleanField(default=False, help_text="Not forwarded, typed or a venue."),
                ),
                (
                    "radius_km",
                    models.FloatField(
                        default=2,
                        validators=[
                            django.core.validators.MinValueValidator(0.1),
                            django.core.validators.MaxValueValidator(20),
                        ],
                    ),
                ),
                (
                    "offers_per_day",
                    models.PositiveSmallIntegerField(
                        default=3,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(50),
                        ],
                    ),
                ),
                (
                    "quiet_from",
                    models.PositiveSmallIntegerField(
                        default=0, validators=[django.core.validators.MaxValueValidator(23)]
                    ),
                ),
                (
                    "quiet_until",
                    models.PositiveSmallIntegerField(
                        default=0, validators=[django.core.validators.MaxValueValidator(23)]
                    ),
                ),
                ("profile", models.JSONField(blank=True, default=dict)),
                ("paused", models.BooleanField(default=False)),
                ("suspended", models.BooleanField(default=False)),
                ("approved", models.BooleanField(default=False)),
                ("right", models.FloatField(default=0)),
                ("wrong", models.FloatField(default=0)),
                ("judged_at", models.DateTimeField(blank=True, null=True)),
                ("joined_at", models.DateTimeField(default=flagfix.clock.now)),
                (
                    "campaign",
                    models.ForeignKey(
                        blank=True,
                        help_text="Whose coordinators look after them. Any campaign nearby may ask them.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="volunteers",
                        to="campaigns.campaign",
                    ),
                ),
                (
                    "skipped_categories",
                    models.ManyToManyField(blank=True, related_name="+", to="campaigns.category"),
                ),
            ],
            options={
                "indexes": [flagfix.geo.indexes.NearbyIndex(fields=["lat", "lon"], name="volunteer_nearby")],
            },
        ),
    ]
