import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import flagfix.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("people", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Receipt",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                (
                    "key",
                    models.CharField(
                        help_text="A hash of the key, its route and owner.", max_length=64, unique=True
                    ),
                ),
                (
                    "fingerprint",
                    models.CharField(help_text="A hash of what the request said.", max_length=64),
                ),
                ("made", models.BigIntegerField(help_text="The id of the row.", null=True)),
                ("created_at", models.DateTimeField(db_index=True, default=flagfix.clock.now)),
            ],
        ),
        migrations.CreateModel(
            name="Token",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("digest", models.CharField(editable=False, max_length=64, unique=True)),
                ("hint", models.CharField(editable=False, help_text="How the token starts.", max_length=12)),
                ("name", models.CharField(blank=True, help_text="What it is for.", max_length=100)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("used_at", models.DateTimeField(blank=True, null=True, verbose_name="last used")),
                ("revoked_at", models.DateTimeField(blank=True, null=True)),
                (
                    "user",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="api_tokens",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "volunteer",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="tokens",
                        to="people.volunteer",
                    ),
                ),
            ],
            options={
                "verbose_name": "API token",
                "constraints": [
                    models.CheckConstraint(
                        condition=models.Q(
                            models.Q(("user__isnull", False), ("volunteer", None)),
                            models.Q(("user", None), ("volunteer__isnull", False)),
                            _connector="OR",
                        ),
                        name="token_has_one_owner",
                    )
                ],
            },
        ),
    ]
