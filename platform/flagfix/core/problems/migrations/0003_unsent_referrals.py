"""Finds the referrals that were never sent, and keeps the wording of the questions that were answered."""

from datetime import timedelta
from typing import Any

from django.db import migrations
from django.utils import timezone


def mark_unsent(apps: Any, schema_editor: Any) -> None:
    problems, emails = (
        apps.get_model("problems", "Problem").objects,
        apps.get_model("outbox", "Email").objects,
    )
    referred_here = problems.filter(
        status="referred", attention="referred", events__kind="referred", case=None
    )
    referred_here.filter(category__contact_email="").update(referral_due=True)
    # The contact may have been added since. Emails are kept for 30 days, so older referrals cannot be checked.
    recent = referred_here.filter(created_at__gt=timezone.now() - timedelta(days=29))
    for pk in recent.values_list("pk", flat=True):
        if not emails.filter(subject__endswith=f"(flagfix #{pk})").exists():
            problems.filter(pk=pk).update(referral_due=True)


def keep_wording(apps: Any, schema_editor: Any) -> None:
    problems, questions = (
        apps.get_model("problems", "Problem").objects,
        apps.get_model("campaigns", "Question"),
    )
    for category in questions.objects.values_list("category", flat=True).order_by().distinct():
        wording = dict(questions.objects.filter(category=category).values_list("code", "text"))
        problems.filter(category=category).exclude(answers={}).update(questions=wording)


class Migration(migrations.Migration):
    dependencies = [("problems", "0002_sources_alerts_and_referrals"), ("open311", "0001_initial")]

    operations = [
        migrations.RunPython(mark_unsent, migrations.RunPython.noop),
        migrations.RunPython(keep_wording, migrations.RunPython.noop),
    ]
