"""Emails have become notices. The chat's tables stay as they are, and pass to the apps in `bots`."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("outbox", "0002_notice"), ("problems", "0006_remove_addresses")]

    operations = [
        migrations.AlterField(
            "notice",
            "receipt",
            models.CharField(blank=True, help_text="The channel's id for what it sent.", max_length=128),
        ),
        migrations.AddIndex(
            "notice", models.Index(fields=["state", "channel", "priority", "id"], name="notice_queue")
        ),
        migrations.AddIndex("notice", models.Index(fields=["address", "state"], name="notice_address")),
        migrations.DeleteModel("Email"),
        migrations.SeparateDatabaseAndState(
            state_operations=[migrations.DeleteModel("Update"), migrations.DeleteModel("BotIdentity")]
        ),
    ]
