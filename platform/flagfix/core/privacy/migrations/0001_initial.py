import django.db.models.deletion
from django.db import migrations, models

import flagfix.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0002_first_rows"),
        ("people", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="SpentLinks",
            fields=[
                (
                    "person",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="people.person",
                    ),
                ),
                ("made_until", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="KeptBan",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("erased_at", models.DateTimeField(default=flagfix.clock.now)),
                (
                    "campaign",
                    models.ForeignKey(
                        blank=True,
                        help_text="The one campaign that they took part in. Its coordinators may lift the ban.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="campaigns.campaign",
                    ),
                ),
                (
                    "person",
                    models.OneToOneField(
                        blank=True,
                        help_text="Set once they write to the bot again.",
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to="people.person",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="SignIn",
            fields=[
                (
                    "session_key",
                    models.CharField(
                        max_length=40, primary_key=True, serialize=False, verbose_name="session key"
                    ),
                ),
                ("session_data", models.TextField(verbose_name="session data")),
                ("expire_date", models.DateTimeField(db_index=True, verbose_name="expire date")),
                (
                    "person",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="people.person"
                    ),
                ),
            ],
            options={
                "verbose_name": "session",
                "verbose_name_plural": "sessions",
                "abstract": False,
            },
        ),
    ]
