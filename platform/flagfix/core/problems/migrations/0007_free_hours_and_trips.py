from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("problems", "0006_remove_addresses"),
    ]

    operations = [
        migrations.AlterField(
            model_name="problem",
            name="attention",
            field=models.CharField(
                blank=True,
                choices=[
                    ("dangerous", "Dangerous"),
                    ("approval", "Awaiting approval"),
                    ("held", "Held: many from one source"),
                    ("unsent", "Not sent to the city"),
                    ("disputed", "Disputed"),
                    ("no_funds", "Budget spent"),
                    ("switched_off", "Campaign switched off"),
                    ("nobody", "Nobody available"),
                    ("unwanted", "Nobody has taken it"),
                    ("overdue", "Overdue"),
                    ("referred", "Referred to the city"),
                ],
                db_index=True,
                max_length=16,
            ),
        ),
    ]
