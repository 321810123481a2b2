import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("people", "0005_remove_person_telegram_id"),
        ("privacy", "0002_from_release_0_1"),
    ]

    operations = [
        migrations.AlterField(
            model_name="keptban",
            name="person",
            field=models.ForeignKey(
                blank=True,
                help_text="Set once they come back.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="people.person",
            ),
        ),
    ]
