import django.db.models.deletion
from django.db import migrations, models

import flagfix.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("people", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="BotIdentity",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("username", models.CharField(max_length=64)),
            ],
            options={
                "verbose_name_plural": "bot identities",
            },
        ),
        migrations.CreateModel(
            name="Email",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("to", models.EmailField(max_length=254)),
                ("subject", models.CharField(max_length=300)),
                ("body", models.TextField()),
                ("headers", models.JSONField(blank=True, default=dict)),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("sending", "Sending"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="pending",
                        max_length=16,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.CharField(blank=True, max_length=200)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("due_at", models.DateTimeField(default=flagfix.clock.now)),
            ],
            options={
                "indexes": [models.Index(fields=["state", "due_at"], name="email_queue")],
            },
        ),
        migrations.CreateModel(
            name="Update",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("update_id", models.BigIntegerField(unique=True)),
                ("chat_id", models.BigIntegerField(default=0)),
                (
                    "payload",
                    models.TextField(
                        help_text="JSON as text, since PostgreSQL's own type refuses some of it."
                    ),
                ),
                ("handled", models.BooleanField(default=False)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("received_at", models.DateTimeField(db_index=True, default=flagfix.clock.now)),
                ("due_at", models.DateTimeField(default=flagfix.clock.now)),
            ],
            options={
                "indexes": [
                    models.Index(condition=models.Q(("handled", False)), fields=["id"], name="update_queue")
                ],
            },
        ),
        migrations.CreateModel(
            name="Message",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("chat_id", models.BigIntegerField()),
                ("content", models.JSONField(default=dict)),
                (
                    "photo",
                    models.CharField(blank=True, help_text="A name in the media storage.", max_length=200),
                ),
                (
                    "priority",
                    models.PositiveSmallIntegerField(
                        choices=[
                            (0, "Somebody is waiting for it"),
                            (1, "Its deadline is running"),
                            (2, "News"),
                        ],
                        default=2,
                    ),
                ),
                (
                    "state",
                    models.CharField(
                        choices=[
                            ("pending", "Pending"),
                            ("sending", "Sending"),
                            ("sent", "Sent"),
                            ("failed", "Failed"),
                            ("cancelled", "Cancelled"),
                        ],
                        default="pending",
                        max_length=16,
                    ),
                ),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("error", models.CharField(blank=True, max_length=200)),
                ("telegram_id", models.BigIntegerField(blank=True, null=True)),
                ("created_at", models.DateTimeField(default=flagfix.clock.now)),
                ("due_at", models.DateTimeField(default=flagfix.clock.now)),
                (
                    "edits",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="+",
                        to="outbox.message",
                    ),
                ),
                (
                    "person",
                    models.ForeignKey(
                        blank=True,
                        null=True,
                        on_delete=django.db.models.deletion.CASCADE,
                        related_name="messages",
                        to="people.person",
                    ),
                ),
            ],
            options={
                "indexes": [
                    models.Index(fields=["state", "priority", "id"], name="message_queue"),
                    models.Index(fields=["chat_id", "state"], name="message_chat_queue"),
                ],
            },
        ),
    ]
