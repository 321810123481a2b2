from decimal import Decimal

import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import flagfix.clock
import flagfix.geo.indexes


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0001_initial"),
        ("outbox", "0001_initial"),
        ("people", "0001_initial"),
        ("problems", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Task",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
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
                    "kind",
                    models.CharField(
                        choices=[
                            ("verify", "Verify"),
                            ("fix", "Fix"),
                            ("confirm", "Check a fix"),
                            ("answer", "Answer"),
                            ("visit", "Visit"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("done", "Done"),
                            ("cancelled", "Cancelled"),
                            ("expired", "Expired"),
                        ],
                        default="open",
                        max_length=16,
                    ),
                ),
                (
                    "places",
                    models.PositiveSmallIntegerField(default=1, help_text="How many volunteers it needs."),
                ),
                (
                    "barred",
                    models.JSONField(blank=True, default=list, help_text="Ids of people who may not do it."),
                ),
                ("waves", models.PositiveSmallIntegerField(default=0)),
                (
                    "due_at",
                    models.DateTimeField(
                        blank=True, help_text="When its next wave is due, if one is.", null=True
                    ),
                ),
                (
                    "waiting_since",
                    models.DateTimeField(blank=True, help_text="Set while nobody can be asked.", null=True),
                ),
                (
                    "tried",
                    models.BooleanField(default=False, help_text="Its last wave found too few to ask."),
                ),
                ("deadline", models.DateTimeField()),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "campaign",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="tasks",
                        to="campaigns.campaign",
                    ),
                ),
                (
                    "category",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="campaigns.category",
                    ),
                ),
                (
                    "problem",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tasks",
                        to="problems.problem",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Offer",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("offered", "Offered"),
                            ("accepted", "Accepted"),
                            ("done", "Done"),
                            ("declined", "Declined"),
                            ("silent", "No answer"),
                            ("given_back", "Given back"),
                            ("no_show", "Not done in time"),
                            ("withdrawn", "Withdrawn"),
                            ("undeliverable", "Not delivered"),
                        ],
                        default="offered",
                        max_length=16,
                    ),
                ),
                (
                    "place",
                    models.PositiveSmallIntegerField(
                        blank=True, help_text="Which of the task's places.", null=True
                    ),
                ),
                (
                    "origin",
                    models.CharField(
                        choices=[
                            ("policy", "Chosen by the policy"),
                            ("reply", "Already on the spot"),
                            ("picked", "Picked it themselves"),
                            ("staff", "Asked by staff"),
                        ],
                        default="policy",
                        max_length=16,
                    ),
                ),
                ("policy", models.CharField(blank=True, max_length=32)),
                ("wave", models.PositiveSmallIntegerField(default=0)),
                ("km", models.FloatField(default=0)),
                ("chance", models.FloatField(blank=True, null=True)),
                ("reason", models.CharField(blank=True, max_length=300)),
                (
                    "context",
                    models.JSONField(
                        blank=True, help_text="What the policy needs to learn from it.", null=True
                    ),
                ),
                (
                    "counted",
                    models.BooleanField(default=True, help_text="Whether it counts against the daily limit."),
                ),
                (
                    "cost",
                    models.DecimalField(
                        decimal_places=2,
                        default=Decimal("0"),
                        help_text="Its price under a budget policy.",
                        max_digits=12,
                    ),
                ),
                ("reward", models.DecimalField(decimal_places=2, default=Decimal("0"), max_digits=12)),
                ("answer", models.CharField(blank=True, max_length=16)),
                (
                    "decline_reason",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("too_far", "Too far"),
                            ("no_time", "No time"),
                            ("not_my_kind", "Not my kind of task"),
                        ],
                        max_length=16,
                    ),
                ),
                ("proved_right", models.BooleanField(blank=True, null=True)),
                ("to_learn", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("expires_at", models.DateTimeField()),
                ("accepted_at", models.DateTimeField(blank=True, null=True)),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "message",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="offers",
                        to="outbox.message",
                    ),
                ),
                (
                    "volunteer",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="offers",
                        to="people.volunteer",
                    ),
                ),
                (
                    "task",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="offers", to="dispatch.task"
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Memory",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.CharField(max_length=32)),
                ("data", models.BinaryField(default=b"")),
                (
                    "volunteer",
                    models.ForeignKey(
                        blank=True,
                        db_index=False,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        to="people.volunteer",
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "memories",
                "constraints": [
                    models.UniqueConstraint(fields=("volunteer", "key"), name="one_memory_per_volunteer"),
                    models.UniqueConstraint(
                        condition=models.Q(("volunteer", None)), fields=("key",), name="one_shared_memory"
                    ),
                ],
            },
        ),
        migrations.AddIndex(
            model_name="task",
            index=flagfix.geo.indexes.NearbyIndex(fields=["lat", "lon"], name="task_nearby"),
        ),
        migrations.AddIndex(
            model_name="task",
            index=models.Index(fields=["due_at"], name="task_due"),
        ),
        migrations.AddIndex(
            model_name="task",
            index=models.Index(fields=["state", "deadline"], name="task_deadline"),
        ),
        migrations.AddConstraint(
            model_name="task",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state", "open")), fields=("problem",), name="one_open_task"
            ),
        ),
        migrations.AddIndex(
            model_name="offer",
            index=models.Index(fields=["volunteer", "created_at"], name="offer_recent"),
        ),
        migrations.AddIndex(
            model_name="offer",
            index=models.Index(fields=["state", "expires_at"], name="offer_expiry"),
        ),
        migrations.AddIndex(
            model_name="offer",
            index=models.Index(condition=models.Q(("to_learn", True)), fields=["id"], name="offer_to_learn"),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.UniqueConstraint(fields=("task", "place"), name="one_taker_per_place"),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("place__isnull", False), ("state__in", ["accepted", "done"])),
                    models.Q(
                        models.Q(("state__in", ["accepted", "done"]), _negated=True), ("place__isnull", True)
                    ),
                    _connector="OR",
                ),
                name="takers_hold_a_place",
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.UniqueConstraint(
                condition=models.Q(("state__in", ["offered", "accepted", "done"])),
                fields=("task", "volunteer"),
                name="one_standing_offer",
            ),
        ),
    ]
