from typing import Any

from django.db import migrations

CATEGORIES = [
    ("litter", "Litter", "🗑", "volunteers"),
    ("graffiti", "Graffiti", "🎨", "volunteers"),
    ("pothole", "Pothole", "🕳", "city"),
    ("streetlight", "Streetlight", "💡", "city"),
    ("other", "Other", "📌", "city"),
    ("danger", "Danger", "🚨", "danger"),
]


def add_first_rows(apps: Any, schema_editor: Any) -> None:
    for order, (slug, name, emoji, handling) in enumerate(CATEGORIES, 1):
        apps.get_model("campaigns", "Category").objects.get_or_create(
            slug=slug, defaults={"name": name, "emoji": emoji, "handling": handling, "order": order * 10}
        )
    apps.get_model("campaigns", "Campaign").objects.get_or_create(
        slug="default", defaults={"name": "Everywhere"}
    )


class Migration(migrations.Migration):
    dependencies = [("campaigns", "0001_initial")]
    operations = [migrations.RunPython(add_first_rows, migrations.RunPython.noop)]
