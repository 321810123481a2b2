import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("people", "0006_invitation"),
    ]

    operations = [
        migrations.CreateModel(
            name="Trip",
            fields=[
                (
                    "volunteer",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        serialize=False,
                        to="people.volunteer",
                    ),
                ),
                ("from_lat", models.FloatField()),
                ("from_lon", models.FloatField()),
                ("to_lat", models.FloatField()),
                ("to_lon", models.FloatField()),
                (
                    "days",
                    models.CharField(
                        help_text="A digit for each weekday on which it is made. 0 is Monday.", max_length=7
                    ),
                ),
                ("leaves_at", models.PositiveSmallIntegerField(help_text="The hour in which they set out.")),
                (
                    "returns_at",
                    models.PositiveSmallIntegerField(blank=True, help_text="Empty: no way back.", null=True),
                ),
            ],
        ),
        migrations.AddField(
            model_name="volunteer",
            name="free_hours",
            field=models.CharField(
                blank=True,
                help_text="When they want offers, as `assign.week` writes it. Empty: at any time.",
                max_length=168,
                validators=[django.core.validators.RegexValidator("^[01]{168}\\Z")],
            ),
        ),
    ]
