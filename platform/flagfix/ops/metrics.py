"""Read from the database at each scrape, so every web process gives the same figures."""

from collections.abc import Iterator

from django.db.models import Count, QuerySet
from django.utils import timezone
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from flagfix import clock
from flagfix.core.dispatch.models import Offer, Task
from flagfix.core.outbox.channels import EMAIL
from flagfix.core.outbox.models import Notice
from flagfix.core.people.models import Volunteer
from flagfix.core.problems.models import Problem
from flagfix.lib.heartbeats.models import Heartbeat
from flagfix.ops import health


class Metrics(Collector):
    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("flagfix_healthy", "1 while /healthz finds no fault.", not health.faults())
        yield GaugeMetricFamily("flagfix_volunteers", "People who have joined.", Volunteer.objects.count())
        yield _counted("problems", Problem.objects.all(), "status")
        yield _counted("problems_needing_staff", Problem.objects.exclude(attention=""), "attention")
        yield _counted("open_tasks", Task.objects.filter(state=Task.State.OPEN), "kind")
        yield _counted("offers", Offer.objects.all(), "state")
        yield _counted("messages", Notice.objects.exclude(channel=EMAIL), "state")
        yield _counted("emails", Notice.objects.filter(channel=EMAIL), "state")
        due = health.count_due(clock.now())
        yield _gauge("backlog", "Rows that are due.", "queue", due)
        ages = {each.name: (timezone.now() - each.at).total_seconds() for each in Heartbeat.objects.all()}
        yield _gauge("heartbeat_age_seconds", "Time since a part last ran.", "part", ages)


def _counted(name: str, rows: QuerySet, field: str) -> GaugeMetricFamily:
    counts = dict(rows.order_by().values_list(field).annotate(Count("pk")))
    return _gauge(name, f"{name.replace('_', ' ').capitalize()}, by {field}.", field, counts)


def _gauge(name: str, meaning: str, label: str, values: dict) -> GaugeMetricFamily:
    gauge = GaugeMetricFamily(f"flagfix_{name}", meaning, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge
