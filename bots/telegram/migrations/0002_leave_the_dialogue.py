"""Only which app has each table changes."""

from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("telegram", "0001_initial"), ("outbox", "0003_one_queue")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.DeleteModel("Conversation"),
                migrations.DeleteModel("Draft"),
                migrations.CreateModel(
                    "BotIdentity",
                    [
                        (
                            "id",
                            models.BigAutoField(
                                auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                            ),
                        ),
                        ("username", models.CharField(max_length=64)),
                    ],
                    options={"db_table": "outbox_botidentity", "verbose_name_plural": "bot identities"},
                ),
            ]
        )
    ]
