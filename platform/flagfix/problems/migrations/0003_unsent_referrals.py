"""Finds the problems that were referred while their category had no contact, and so never sent."""

from typing import Any

from django.db import migrations


def fill(apps: Any, schema_editor: Any) -> None:
    problems = apps.get_model("problems", "Problem").objects
    referred_here = problems.filter(status="referred", attention="referred", events__kind="referred")
    referred_here.filter(category__contact_email="", case=None).update(referral_due=True)


class Migration(migrations.Migration):
    dependencies = [("problems", "0002_sources_alerts_and_referrals"), ("open311", "0001_initial")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
