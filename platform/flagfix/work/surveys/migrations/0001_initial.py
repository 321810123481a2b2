import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import flagfix.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0001_initial"),
        ("dispatch", "0001_initial"),
        ("people", "0001_initial"),
        ("places", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Survey",
            fields=[
                (
                    "campaign",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="survey",
                        serialize=False,
                        to="campaigns.campaign",
                    ),
                ),
                ("question", models.CharField(max_length=200)),
                (
                    "answer_kind",
                    models.CharField(
                        choices=[
                            ("yes_no", "Yes or no"),
                            ("choice", "One of a list"),
                            ("number", "A number"),
                            ("photo", "A photo"),
                        ],
                        default="yes_no",
                        max_length=16,
                    ),
                ),
                ("choices", models.TextField(blank=True)),
                (
                    "radius_m",
                    models.PositiveIntegerField(
                        default=500,
                        validators=[
                            django.core.validators.MinValueValidator(10),
                            django.core.validators.MaxValueValidator(10000),
                        ],
                    ),
                ),
                (
                    "period_minutes",
                    models.PositiveIntegerField(
                        default=60,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(10080),
                        ],
                    ),
                ),
                (
                    "pacing",
                    models.CharField(
                        choices=[
                            ("fixed", "The same number in every period"),
                            ("equal", "A total, in equal shares"),
                            ("adapt", "A total, spent when it covers the most"),
                            ("workload", "A total, following the last cycle's busy times"),
                        ],
                        default="fixed",
                        max_length=16,
                    ),
                ),
                (
                    "total_volunteers",
                    models.PositiveIntegerField(
                        blank=True,
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1000000),
                        ],
                    ),
                ),
                (
                    "due_at",
                    models.DateTimeField(
                        default=flagfix.clock.now, help_text="When it next looks for volunteers."
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Workload",
            fields=[
                (
                    "cycle",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="workload",
                        serialize=False,
                        to="places.cycle",
                    ),
                ),
                ("plan", models.JSONField(default=list)),
            ],
        ),
        migrations.CreateModel(
            name="SurveyCampaign",
            fields=[],
            options={
                "verbose_name": "survey",
                "proxy": True,
                "indexes": [],
                "constraints": [],
            },
            bases=("campaigns.campaign",),
        ),
        migrations.CreateModel(
            name="Answer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("value", models.CharField(blank=True, max_length=100)),
                (
                    "photo",
                    models.CharField(blank=True, help_text="A name in the media storage.", max_length=200),
                ),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("tasks", models.ManyToManyField(related_name="answers", to="dispatch.task")),
                (
                    "volunteer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="answers",
                        to="people.volunteer",
                    ),
                ),
                (
                    "survey",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="answers",
                        to="surveys.survey",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Period",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("started_at", models.DateTimeField()),
                ("asked", models.PositiveIntegerField(default=0)),
                (
                    "last_gain",
                    models.FloatField(default=0, help_text="What the last volunteer asked was worth."),
                ),
                (
                    "occupied",
                    models.JSONField(default=list, help_text="Ids of the places that had somebody to ask."),
                ),
                (
                    "cycle",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="periods",
                        to="places.cycle",
                    ),
                ),
            ],
            options={
                "ordering": ("started_at",),
                "constraints": [
                    models.UniqueConstraint(fields=("cycle", "started_at"), name="one_period_at_a_time")
                ],
            },
        ),
    ]
