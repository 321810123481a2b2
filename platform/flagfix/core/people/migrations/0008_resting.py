from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("people", "0007_free_hours_and_trips"),
    ]

    operations = [
        migrations.AddField(
            model_name="volunteer",
            name="list_due_at",
            field=models.DateTimeField(
                blank=True,
                db_index=True,
                help_text="Set while they get a weekly list in place of offers.",
                null=True,
            ),
        ),
        migrations.AddField(
            model_name="volunteer",
            name="paused_until",
            field=models.DateTimeField(blank=True, db_index=True, help_text="The end of a break.", null=True),
        ),
        migrations.AddField(
            model_name="volunteer",
            name="rest_asked_at",
            field=models.DateTimeField(
                blank=True, help_text="When they were last asked whether they want a rest.", null=True
            ),
        ),
        migrations.AddField(
            model_name="volunteer",
            name="rest_due_at",
            field=models.DateTimeField(
                blank=True, db_index=True, help_text="When to ask whether they want a rest.", null=True
            ),
        ),
        migrations.AddField(
            model_name="volunteer",
            name="settings_changed_at",
            field=models.DateTimeField(blank=True, null=True),
        ),
    ]
