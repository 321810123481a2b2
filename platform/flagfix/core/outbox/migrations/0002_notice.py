"""A chat message of release 0.1 becomes a notice that is already worded."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("outbox", "0001_initial"),
        ("dispatch", "0003_waiting_tasks"),
        ("problems", "0003_unsent_referrals"),
        ("telegram", "0001_initial"),
    ]

    operations = [
        migrations.RemoveIndex("message", "message_queue"),
        migrations.RemoveIndex("message", "message_chat_queue"),
        migrations.AlterModelTable("message", "outbox_message"),
        migrations.RenameModel("Message", "Notice"),
        migrations.RenameField("notice", "chat_id", "address"),
        migrations.RenameField("notice", "telegram_id", "receipt"),
        migrations.AlterField("notice", "address", models.CharField(max_length=254)),
        migrations.AlterField("notice", "receipt", models.CharField(blank=True, null=True, max_length=128)),
        migrations.AlterField("notice", "content", models.JSONField(blank=True, default=dict)),
        migrations.AlterField(
            "notice",
            "person",
            models.ForeignKey("people.person", models.CASCADE, blank=True, null=True, related_name="notices"),
        ),
        migrations.AddField(
            "notice", "channel", models.CharField(default="telegram", max_length=16), preserve_default=False
        ),
        migrations.AddField(
            "notice",
            "name",
            models.CharField(blank=True, help_text="Such as news.fixed. See `topics`.", max_length=64),
        ),
        migrations.AddField("notice", "about", models.JSONField(blank=True, default=dict)),
    ]
