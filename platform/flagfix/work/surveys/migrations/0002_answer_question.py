from typing import Any

from django.db import migrations, models
from django.db.models import OuterRef, Subquery


def copy_questions(apps: Any, schema_editor: Any) -> None:
    """Earlier wordings were not kept, so the present one is all that is known."""
    surveys = apps.get_model("surveys", "Survey").objects.filter(pk=OuterRef("survey"))
    apps.get_model("surveys", "Answer").objects.update(question=Subquery(surveys.values("question")))


class Migration(migrations.Migration):
    dependencies = [("surveys", "0001_initial")]

    operations = [
        migrations.AddField(
            model_name="answer",
            name="question",
            field=models.CharField(
                default="", help_text="As it was worded when it was answered.", max_length=200
            ),
        ),
        migrations.RunPython(copy_questions, migrations.RunPython.noop),
    ]
