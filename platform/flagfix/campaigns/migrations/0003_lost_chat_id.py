from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("campaigns", "0002_first_rows"),
    ]

    operations = [
        migrations.AddField(
            model_name="campaign",
            name="lost_chat_id",
            field=models.BigIntegerField(
                blank=True, editable=False, help_text="A group that the bot was thrown out of.", null=True
            ),
        ),
        migrations.AlterField(
            model_name="campaign",
            name="staff_chat_id",
            field=models.BigIntegerField(
                blank=True, help_text="A group chat for alerts: add the bot to it and send /id.", null=True
            ),
        ),
    ]
