from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("people", "0002_standing")]

    operations = [
        migrations.CreateModel(
            "Contact",
            [
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("person", models.ForeignKey("people.person", models.CASCADE, related_name="contacts")),
                ("channel", models.CharField(max_length=16)),
                ("address", models.CharField(max_length=254)),
                (
                    "rank",
                    models.PositiveSmallIntegerField(
                        default=0, help_text="The lowest is the person's first choice."
                    ),
                ),
                (
                    "confirmed",
                    models.BooleanField(default=False, help_text="They have shown that it is theirs."),
                ),
                (
                    "working",
                    models.BooleanField(
                        default=True, help_text="False once its channel says that it is gone."
                    ),
                ),
            ],
            options={
                "ordering": ("rank", "id"),
                "constraints": [
                    models.UniqueConstraint(fields=("channel", "address"), name="one_owner_per_address")
                ],
            },
        ),
        migrations.AlterField(
            "person",
            "reachable",
            models.BooleanField(default=True, help_text="Whether any contact of theirs is usable."),
        ),
    ]
