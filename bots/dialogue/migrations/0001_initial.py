"""Takes over three tables that release 0.1 made, and lets updates come from any chat app."""

from django.db import migrations, models

import flagfix.clock

TAKEN_OVER = [
    migrations.CreateModel(
        "Update",
        [
            (
                "id",
                models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID"),
            ),
            ("update_id", models.BigIntegerField(unique=True)),
            ("chat_id", models.BigIntegerField(default=0)),
            (
                "payload",
                models.TextField(help_text="JSON as text, since PostgreSQL's own type refuses some of it."),
            ),
            ("handled", models.BooleanField(default=False)),
            ("attempts", models.PositiveSmallIntegerField(default=0)),
            ("received_at", models.DateTimeField(db_index=True, default=flagfix.clock.now)),
            ("due_at", models.DateTimeField(default=flagfix.clock.now)),
        ],
        options={
            "db_table": "outbox_update",
            "indexes": [
                models.Index(condition=models.Q(("handled", False)), fields=["id"], name="update_queue")
            ],
        },
    ),
    migrations.CreateModel(
        "Conversation",
        [
            (
                "person",
                models.OneToOneField(
                    "people.person",
                    models.CASCADE,
                    primary_key=True,
                    related_name="conversation",
                    serialize=False,
                ),
            ),
            (
                "expecting",
                models.CharField(blank=True, help_text="Which handler gets the next message.", max_length=32),
            ),
            ("subject", models.JSONField(blank=True, default=dict)),
            ("expecting_since", models.DateTimeField(default=flagfix.clock.now)),
            ("album", models.CharField(blank=True, help_text="The album that is arriving.", max_length=64)),
            ("album_goes_to", models.JSONField(blank=True, default=dict)),
            (
                "last_move",
                models.BigIntegerField(default=0, help_text="When the newest live position was sent."),
            ),
            (
                "prompt",
                models.ForeignKey(
                    "outbox.notice",
                    models.SET_NULL,
                    blank=True,
                    help_text="The step's buttons.",
                    null=True,
                    related_name="+",
                ),
            ),
        ],
        options={"db_table": "telegram_conversation"},
    ),
    migrations.CreateModel(
        "Draft",
        [
            (
                "id",
                models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID"),
            ),
            ("lat", models.FloatField(blank=True, null=True)),
            ("lon", models.FloatField(blank=True, null=True)),
            (
                "words",
                models.JSONField(
                    blank=True, default=list, help_text="Pairs of message id and text, for edits."
                ),
            ),
            ("answers", models.JSONField(blank=True, default=dict)),
            ("passed", models.JSONField(blank=True, default=list, help_text="The steps that were skipped.")),
            ("touched_at", models.DateTimeField(default=flagfix.clock.now)),
            (
                "category",
                models.ForeignKey(
                    "campaigns.category", models.SET_NULL, blank=True, null=True, related_name="+"
                ),
            ),
            ("person", models.OneToOneField("people.person", models.CASCADE, related_name="draft")),
            ("photos", models.ManyToManyField("problems.photo", blank=True, related_name="+")),
        ],
        options={"db_table": "telegram_draft"},
    ),
]


class Migration(migrations.Migration):
    dependencies = [("telegram", "0002_leave_the_dialogue")]

    operations = [
        migrations.SeparateDatabaseAndState(state_operations=TAKEN_OVER),
        migrations.RenameField("update", "chat_id", "address"),
        migrations.AlterField(
            "update",
            "address",
            models.CharField(blank=True, help_text="Its chat, whose order is kept.", max_length=254),
        ),
        migrations.AlterField("update", "update_id", models.CharField(max_length=128)),
        migrations.AddField(
            "update", "channel", models.CharField(default="telegram", max_length=16), preserve_default=False
        ),
        migrations.AddConstraint(
            "update", models.UniqueConstraint(fields=("channel", "update_id"), name="update_stored_once")
        ),
        migrations.RunSQL(
            migrations.RunSQL.noop, "UPDATE outbox_update SET address = '0' WHERE address = ''"
        ),
    ]
