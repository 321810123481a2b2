import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("dispatch", "0003_waiting_tasks"), ("outbox", "0002_notice")]

    operations = [
        migrations.RemoveConstraint("offer", "one_taker_per_place"),
        migrations.RemoveConstraint("offer", "takers_hold_a_place"),
        migrations.RenameField("task", "places", "slots"),
        migrations.RenameField("offer", "place", "slot"),
        migrations.RenameField("offer", "message", "notice"),
        migrations.RenameField("offer", "first_message", "first_notice"),
        migrations.AddField(
            model_name="offer",
            name="group",
            field=models.UUIDField(
                blank=True,
                help_text="Shared by offers that are made as one, such as a route's stops.",
                null=True,
            ),
        ),
        migrations.AlterField(
            model_name="offer",
            name="first_notice",
            field=models.ForeignKey(
                blank=True,
                help_text="The notice that they accepted, once the instructions have replaced it.",
                null=True,
                on_delete=django.db.models.deletion.SET_NULL,
                related_name="+",
                to="outbox.notice",
            ),
        ),
        migrations.AlterField(
            model_name="offer",
            name="slot",
            field=models.PositiveSmallIntegerField(
                blank=True, help_text="Which of the task's slots.", null=True
            ),
        ),
        migrations.AlterField(
            model_name="offer",
            name="withdrawal",
            field=models.CharField(
                blank=True,
                choices=[
                    ("", "This is no longer needed, or somebody else has taken it."),
                    ("paused", "You paused your offers, so this one has ended."),
                    ("stopped", "Staff have stopped your offers."),
                    ("switched_off", "Staff have paused this campaign, so this offer has ended."),
                    ("own_flag", "You have flagged this too, so somebody else needs to verify it."),
                    ("skipped", "This has moved to a category that you have switched off."),
                    (
                        "late",
                        "This offer ran out while we could not reach you. It does not count against you.",
                    ),
                ],
                max_length=16,
            ),
        ),
        migrations.AddIndex(
            model_name="offer",
            index=models.Index(
                condition=models.Q(("group__isnull", False)), fields=["group"], name="offer_group"
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.UniqueConstraint(fields=("task", "slot"), name="one_taker_per_slot"),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("slot__isnull", False), ("state__in", ["accepted", "done"])),
                    models.Q(
                        models.Q(("state__in", ["accepted", "done"]), _negated=True), ("slot__isnull", True)
                    ),
                    _connector="OR",
                ),
                name="takers_hold_a_slot",
            ),
        ),
    ]
