import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import flagfix.clock
import flagfix.transfer.models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("campaigns", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CheckinKeys",
            fields=[
                ("share", models.PositiveSmallIntegerField(primary_key=True, serialize=False)),
                ("keys", models.BinaryField()),
            ],
        ),
        migrations.CreateModel(
            name="Upload",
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
                        choices=[("problems", "Problems"), ("checkins", "Check-ins")],
                        default="problems",
                        max_length=16,
                        verbose_name="holds",
                    ),
                ),
                ("name", models.CharField(max_length=255)),
                ("file", models.FileField(blank=True, upload_to=flagfix.transfer.models._stored_name)),
                ("choices", models.JSONField(default=dict, help_text="The options, as last previewed.")),
                ("outcome", models.JSONField(blank=True, help_text="Empty until it is imported.", null=True)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now, verbose_name="uploaded")),
                (
                    "campaign",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="campaigns.campaign",
                    ),
                ),
                (
                    "sender",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.SET_NULL,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
    ]
