import django.core.validators
import django.db.models.deletion
from django.db import migrations, models

import flagfix.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0001_initial"),
        ("people", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Outing",
            fields=[
                (
                    "volunteer",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="outing",
                        serialize=False,
                        to="people.volunteer",
                    ),
                ),
                ("stops", models.PositiveSmallIntegerField()),
                ("due_at", models.DateTimeField(default=flagfix.clock.now)),
            ],
        ),
        migrations.CreateModel(
            name="Round",
            fields=[
                (
                    "campaign",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="round",
                        serialize=False,
                        to="campaigns.campaign",
                    ),
                ),
                ("instructions", models.TextField(max_length=500)),
                (
                    "offered_stops",
                    models.PositiveSmallIntegerField(
                        default=5, validators=[django.core.validators.MaxValueValidator(20)]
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
            name="RoundCampaign",
            fields=[],
            options={
                "verbose_name": "round",
                "proxy": True,
                "indexes": [],
                "constraints": [],
            },
            bases=("campaigns.campaign",),
        ),
    ]
