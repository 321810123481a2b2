from decimal import Decimal

import django.core.validators
import django.db.models.deletion
import django.utils.timezone
from django.conf import settings
from django.db import migrations, models

import flagfix.campaigns.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Category",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=60)),
                ("slug", models.SlugField(help_text="Its code in the API and in files.", unique=True)),
                ("emoji", models.CharField(blank=True, max_length=16)),
                (
                    "handling",
                    models.CharField(
                        choices=[
                            ("volunteers", "Volunteers verify and fix"),
                            ("city", "Volunteers verify, the city fixes"),
                            ("danger", "Dangerous: never sent to a volunteer"),
                        ],
                        default="volunteers",
                        max_length=16,
                    ),
                ),
                (
                    "contact_email",
                    models.EmailField(
                        blank=True, help_text="Referrals to the city are emailed here.", max_length=254
                    ),
                ),
                (
                    "duplicate_metres",
                    models.PositiveIntegerField(
                        default=100, help_text="An open problem this close is shown as a possible duplicate."
                    ),
                ),
                ("order", models.PositiveSmallIntegerField(default=100)),
                ("active", models.BooleanField(default=True)),
            ],
            options={
                "verbose_name_plural": "categories",
                "ordering": ("order", "id"),
            },
        ),
        migrations.CreateModel(
            name="Campaign",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("name", models.CharField(max_length=100)),
                ("slug", models.SlugField(unique=True)),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("repair", "Repair: flag, verify, fix"),
                            ("survey", "Survey: a question at places"),
                            ("round", "Round: spots along planned routes"),
                        ],
                        default="repair",
                        max_length=16,
                    ),
                ),
                ("active", models.BooleanField(default=True)),
                ("starts_on", models.DateField(blank=True, null=True)),
                ("ends_on", models.DateField(blank=True, help_text="Its last day.", null=True)),
                (
                    "time_zone",
                    models.CharField(
                        blank=True,
                        help_text="Empty: the site's.",
                        max_length=64,
                        validators=[flagfix.campaigns.models.check_time_zone],
                    ),
                ),
                ("area", models.JSONField(blank=True, help_text="Empty: everywhere.", null=True)),
                ("area_km2", models.FloatField(editable=False, null=True)),
                ("policy", models.CharField(default="adaptive", max_length=32)),
                ("options", models.JSONField(blank=True, default=dict)),
                (
                    "wait_minutes",
                    models.PositiveIntegerField(
                        default=30,
                        help_text="How long an offer stays open before others are asked.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(10080),
                        ],
                    ),
                ),
                (
                    "batch_seconds",
                    models.PositiveIntegerField(
                        default=2,
                        help_text="How long a batch policy gathers new work.",
                        validators=[
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(3600),
                        ],
                    ),
                ),
                (
                    "verify_hours",
                    models.PositiveIntegerField(
                        default=48,
                        help_text="A problem not verified by then goes to staff.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(8760),
                        ],
                    ),
                ),
                (
                    "fix_hours",
                    models.PositiveIntegerField(
                        default=168,
                        help_text="A problem not fixed by then goes to staff.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(8760),
                        ],
                    ),
                ),
                (
                    "work_hours",
                    models.PositiveIntegerField(
                        default=24,
                        help_text="How long a volunteer has after accepting.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(720),
                        ],
                    ),
                ),
                (
                    "verdict",
                    models.CharField(
                        choices=[
                            ("one", "One answer decides"),
                            ("majority", "A majority decides"),
                            ("weighed", "Answers are weighed by reputation until sure"),
                        ],
                        default="one",
                        max_length=16,
                    ),
                ),
                (
                    "verdict_size",
                    models.PositiveIntegerField(
                        default=3,
                        help_text="A majority of this many; when weighing, the most answers asked for.",
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(15),
                        ],
                    ),
                ),
                (
                    "approve_problems",
                    models.BooleanField(
                        default=False,
                        help_text="Staff approve each problem before it is published or offered.",
                    ),
                ),
                (
                    "approve_volunteers",
                    models.BooleanField(default=False, help_text="Ask only approved volunteers."),
                ),
                (
                    "require_presence",
                    models.BooleanField(
                        default=False,
                        help_text="An answer needs a fresh, unforwarded location near the spot.",
                    ),
                ),
                (
                    "reward_unit",
                    models.CharField(
                        blank=True,
                        help_text="points, or a currency such as EUR. Empty: no rewards.",
                        max_length=16,
                    ),
                ),
                (
                    "total_budget",
                    models.DecimalField(
                        blank=True,
                        decimal_places=2,
                        help_text="Empty: no limit.",
                        max_digits=12,
                        null=True,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                    ),
                ),
                (
                    "reward_high",
                    models.DecimalField(
                        decimal_places=2,
                        default=Decimal("3"),
                        help_text="For a task done by a volunteer of high reputation.",
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                    ),
                ),
                (
                    "reward_medium",
                    models.DecimalField(
                        decimal_places=2,
                        default=Decimal("2"),
                        help_text="Newcomers start here.",
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                    ),
                ),
                (
                    "reward_low",
                    models.DecimalField(
                        decimal_places=2,
                        default=Decimal("1"),
                        help_text="For a volunteer of low reputation.",
                        max_digits=12,
                        validators=[django.core.validators.MinValueValidator(Decimal("0"))],
                    ),
                ),
                (
                    "staff_email",
                    models.EmailField(
                        blank=True, help_text="Alerts go here. Empty: to its coordinators.", max_length=254
                    ),
                ),
                (
                    "staff_chat_id",
                    models.BigIntegerField(
                        blank=True,
                        help_text="A Telegram group for alerts: add the bot to it and send /id.",
                        null=True,
                    ),
                ),
                ("updated_at", models.DateTimeField(default=django.utils.timezone.now, editable=False)),
                (
                    "coordinators",
                    models.ManyToManyField(blank=True, related_name="campaigns", to=settings.AUTH_USER_MODEL),
                ),
                (
                    "categories",
                    models.ManyToManyField(
                        blank=True, help_text="Empty: all of them.", to="campaigns.category"
                    ),
                ),
            ],
            options={
                "ordering": ("name",),
            },
        ),
        migrations.CreateModel(
            name="Question",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.CharField(max_length=200)),
                ("code", models.SlugField(help_text="Its key in the API and in files.")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("text", "Text"),
                            ("number", "Number"),
                            ("yes_no", "Yes or no"),
                            ("choice", "One of a list"),
                        ],
                        default="text",
                        max_length=16,
                    ),
                ),
                ("choices", models.TextField(blank=True, help_text="For a list: one choice a line.")),
                ("required", models.BooleanField(default=False)),
                ("order", models.PositiveSmallIntegerField(default=1)),
                (
                    "category",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="questions",
                        to="campaigns.category",
                    ),
                ),
            ],
            options={
                "ordering": ("order", "id"),
                "constraints": [
                    models.UniqueConstraint(fields=("category", "code"), name="one_question_per_code")
                ],
            },
        ),
    ]
