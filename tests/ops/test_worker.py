import sys

from django.core.management import call_command

from flagfix.campaigns.models import Campaign
from flagfix.celery import app


def test_the_worker_loads_the_policies_in_use_before_it_takes_jobs(campaign, monkeypatch):
    module, loaded = "assign.policies.budget", []
    Campaign.objects.update(policy="budget-tasc")
    Campaign.objects.create(slug="old", name="Old", policy="withdrawn")
    monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.setenv("CELERY_SKIP_CHECKS", "1")
    monkeypatch.setattr(app, "start", lambda arguments: loaded.append(module in sys.modules))
    call_command("worker")
    assert loaded == [True]
