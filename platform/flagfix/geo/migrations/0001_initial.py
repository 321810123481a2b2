from django.db import migrations, models

import flagfix.clock


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Cell",
            fields=[
                ("id", models.BigIntegerField(primary_key=True, serialize=False)),
                ("entropy", models.FloatField(db_index=True)),
                ("visitors", models.PositiveIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Visit",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("visitor", models.CharField(db_index=True, max_length=100)),
                ("cell", models.BigIntegerField()),
                ("count", models.PositiveIntegerField(default=1)),
                ("last_seen_at", models.DateTimeField(default=flagfix.clock.now)),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("cell", "visitor"), name="one_count_per_visitor")
                ],
            },
        ),
    ]
