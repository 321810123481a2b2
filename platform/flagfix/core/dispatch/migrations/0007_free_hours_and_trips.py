from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("dispatch", "0006_awaited_offers"),
    ]

    operations = [
        migrations.RenameField(model_name="task", old_name="tried", new_name="in_backlog"),
        migrations.AddField(
            model_name="offer",
            name="on_trip",
            field=models.BooleanField(default=False, help_text="Whether `km` is from the volunteer's trip."),
        ),
        migrations.AlterField(
            model_name="task",
            name="in_backlog",
            field=models.BooleanField(default=False, help_text="It has had to wait, or was imported."),
        ),
        migrations.AlterField(
            model_name="offer",
            name="origin",
            field=models.CharField(
                choices=[
                    ("policy", "Chosen by the policy"),
                    ("reply", "Already on the spot"),
                    ("picked", "Picked it themselves"),
                    ("staff", "Asked by staff"),
                    ("request", "Said that they were free"),
                ],
                default="policy",
                max_length=16,
            ),
        ),
        migrations.AlterField(
            model_name="task",
            name="obstacle",
            field=models.CharField(
                blank=True,
                choices=[
                    ("not_free", "Those nearby are outside their hours, or have had enough offers for now"),
                    ("better_moment", "Those who are free now are unlikely to take it"),
                    ("nobody", "Nobody nearby can be asked before its deadline"),
                    ("unwanted", "Too many people in a row have not taken it"),
                    ("held", "Its source has flagged too much that was not verified"),
                    ("no_funds", "The budget is spent"),
                    ("switched_off", "Its campaign is switched off"),
                ],
                help_text="What it waits for.",
                max_length=16,
            ),
        ),
        migrations.AlterField(
            model_name="task",
            name="waiting_since",
            field=models.DateTimeField(blank=True, help_text="Set while nobody is asked.", null=True),
        ),
    ]
