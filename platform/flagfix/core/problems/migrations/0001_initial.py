import uuid

import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import flagfix.clock
import flagfix.geo.indexes


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0001_initial"),
        ("people", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Problem",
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
                    "status",
                    models.CharField(
                        choices=[
                            ("flagged", "Flagged"),
                            ("verified", "Verified"),
                            ("referred", "Referred to the city"),
                            ("fixed", "Fixed"),
                            ("reopened", "Reopened"),
                            ("rejected", "Rejected"),
                            ("duplicate", "Duplicate"),
                        ],
                        default="flagged",
                        max_length=16,
                    ),
                ),
                (
                    "attention",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("dangerous", "Dangerous"),
                            ("approval", "Awaiting approval"),
                            ("disputed", "Disputed"),
                            ("nobody", "Nobody available"),
                            ("overdue", "Overdue"),
                            ("referred", "Referred to the city"),
                        ],
                        db_index=True,
                        max_length=16,
                    ),
                ),
                ("description", models.TextField(blank=True)),
                ("answers", models.JSONField(blank=True, default=dict)),
                ("address", models.CharField(blank=True, max_length=300)),
                ("published", models.BooleanField(default=True)),
                ("description_hidden", models.BooleanField(default=False)),
                (
                    "source",
                    models.CharField(
                        default="telegram", help_text="The entrance, file or feed.", max_length=100
                    ),
                ),
                (
                    "source_id",
                    models.CharField(
                        blank=True, help_text="Makes a repeated flag add nothing.", max_length=200
                    ),
                ),
                ("source_kind", models.CharField(blank=True, max_length=200)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("updated_at", models.DateTimeField(db_index=True, default=flagfix.clock.now)),
                ("verified_at", models.DateTimeField(blank=True, null=True)),
                ("closed_at", models.DateTimeField(blank=True, null=True)),
                (
                    "campaign",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="problems",
                        to="campaigns.campaign",
                    ),
                ),
                (
                    "category",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="problems",
                        to="campaigns.category",
                    ),
                ),
                (
                    "duplicate_of",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="duplicates",
                        to="problems.problem",
                    ),
                ),
                (
                    "reporter",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="problems",
                        to="people.person",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Photo",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("key", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                (
                    "stage",
                    models.CharField(
                        choices=[("before", "Before"), ("after", "After")], default="before", max_length=8
                    ),
                ),
                ("width", models.PositiveIntegerField()),
                ("height", models.PositiveIntegerField()),
                ("hidden", models.BooleanField(default=False)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                (
                    "sender",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="photos",
                        to="people.person",
                    ),
                ),
                (
                    "problem",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="photos",
                        to="problems.problem",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.CreateModel(
            name="Follower",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("email", models.EmailField(blank=True, max_length=254)),
                ("email_confirmed", models.BooleanField(default=False)),
                ("language", models.CharField(default="en", max_length=8)),
                ("is_reporter", models.BooleanField(default=False)),
                ("key", models.UUIDField(default=uuid.uuid4, editable=False, unique=True)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                (
                    "person",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="follows",
                        to="people.person",
                    ),
                ),
                (
                    "problem",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="followers",
                        to="problems.problem",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("flagged", "Flagged"),
                            ("approved", "Published"),
                            ("followed", "Somebody else saw it too"),
                            ("waiting", "Waiting for a volunteer"),
                            ("accepted", "A volunteer took it on"),
                            ("answered", "A volunteer had a look"),
                            ("given_back", "The volunteer could not go"),
                            ("verified", "Verified"),
                            ("rejected", "Rejected"),
                            ("disputed", "The reporter asked for a second look"),
                            ("referred", "Referred to the city"),
                            ("fixed", "Fixed"),
                            ("confirmed", "The fix was confirmed"),
                            ("reopened", "Reopened"),
                            ("duplicate", "Merged into another problem"),
                            ("escalated", "Passed to staff"),
                            ("recategorised", "Category changed"),
                            ("moderated", "Moderated by staff"),
                            ("replied", "Staff wrote to the reporter"),
                            ("city_update", "News from the city"),
                        ],
                        max_length=16,
                    ),
                ),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("flagged", "Flagged"),
                            ("verified", "Verified"),
                            ("referred", "Referred to the city"),
                            ("fixed", "Fixed"),
                            ("reopened", "Reopened"),
                            ("rejected", "Rejected"),
                            ("duplicate", "Duplicate"),
                        ],
                        help_text="The problem's status afterwards.",
                        max_length=16,
                    ),
                ),
                ("note", models.TextField(blank=True, help_text="For staff and the reporter; never public.")),
                ("created_at", models.DateTimeField(db_index=True, default=flagfix.clock.now)),
                (
                    "person",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="events",
                        to="people.person",
                    ),
                ),
                (
                    "staff",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "problem",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="events",
                        to="problems.problem",
                    ),
                ),
            ],
            options={
                "ordering": ("id",),
            },
        ),
        migrations.AddIndex(
            model_name="problem",
            index=flagfix.geo.indexes.NearbyIndex(fields=["lat", "lon"], name="problem_nearby"),
        ),
        migrations.AddIndex(
            model_name="problem",
            index=models.Index(fields=["created_at", "id"], name="problem_created"),
        ),
        migrations.AddIndex(
            model_name="problem",
            index=models.Index(fields=["status", "created_at"], name="problem_status"),
        ),
        migrations.AddIndex(
            model_name="problem",
            index=models.Index(
                fields=["lat", "lon", "status", "category", "created_at", "published"], name="problem_map"
            ),
        ),
        migrations.AddIndex(
            model_name="problem",
            index=models.Index(
                fields=["category", "status", "closed_at", "published"], name="problem_totals"
            ),
        ),
        migrations.AddConstraint(
            model_name="problem",
            constraint=models.UniqueConstraint(
                condition=models.Q(("source_id", ""), _negated=True),
                fields=("source", "source_id"),
                name="one_problem_per_source_id",
            ),
        ),
        migrations.AddConstraint(
            model_name="follower",
            constraint=models.UniqueConstraint(fields=("problem", "person"), name="person_follows_once"),
        ),
        migrations.AddConstraint(
            model_name="follower",
            constraint=models.UniqueConstraint(
                condition=models.Q(("email", ""), _negated=True),
                fields=("problem", "email"),
                name="email_follows_once",
            ),
        ),
    ]
