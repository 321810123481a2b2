import threading
from datetime import timedelta

import pytest
import shapely
from django.conf import settings
from shapely.geometry import shape

from flagfix import clock
from flagfix.celery import app, run_each
from flagfix.schedule import SWEEPS
from flagfix.staff.campaigns import comparing, simulating
from flagfix.staff.jobs import compare_policies
from flagfix.staff.models import Comparison
from tests.staff.office import CAMPAIGNS, box, fresh, text


@pytest.fixture(autouse=True)
def _small_runs(monkeypatch):
    monkeypatch.setattr(simulating, "RUNS", 2)
    monkeypatch.setattr(simulating, "TASKS", 12)


@pytest.fixture
def no_plot(monkeypatch):
    monkeypatch.setattr(simulating.simulate.Results, "plot", lambda results: b"")


@pytest.fixture
def sweep(monkeypatch, django_capture_on_commit_callbacks):
    """Runs the sweeps as beat does, and then the comparison's job if they woke it."""

    def run():
        woken = []
        monkeypatch.setattr(app, "send_task", lambda job, *args, **options: woken.append(job))
        with django_capture_on_commit_callbacks(execute=True):
            run_each(SWEEPS)
        if "compare_policies" in woken:
            app.tasks["compare_policies"]()

    return run


@pytest.fixture
def during_each_run(monkeypatch):
    """Holds the simulator after each of its runs, until the worker's own thread has called `look`."""

    def arrange(look):
        compare, wait = simulating.simulate.compare, comparing.wait
        held, looked = threading.Event(), threading.Semaphore(0)

        def slow(*args, progress, **options):
            def hold(done, total):
                progress(done, total)
                held.set()
                assert looked.acquire(timeout=30)

            return compare(*args, progress=hold, **options)

        def watch(futures, seconds):
            if held.is_set():
                watch.calls += 1
                if watch.calls % 2 == 0:  # A sign of life has been written since the simulator stopped.
                    look()
                    held.clear()
                    looked.release()
            return wait(futures, 0.01)

        watch.calls = 0
        monkeypatch.setattr(simulating.simulate, "compare", slow)
        monkeypatch.setattr(comparing, "wait", watch)

    return arrange


def start(office, *policies):
    office.client.post(f"{CAMPAIGNS}{office.campaign.pk}/compare/", {"policies": policies, "volunteers": 10})
    return Comparison.objects.get(campaign=office.campaign)


def test_a_comparison_is_queued_reports_progress_and_ends_in_a_plot(
    ours, monkeypatch, django_capture_on_commit_callbacks, during_each_run
):
    pages, queued, seen = f"{CAMPAIGNS}{ours.campaign.pk}/", [], []
    monkeypatch.setattr(app, "send_task", lambda job, *args, **options: queued.append(job))
    with django_capture_on_commit_callbacks(execute=True):
        start(ours, "adaptive", "fix-dist")
    assert "Waiting for its turn" in text(ours.client.get(f"{pages}compare/"))
    during_each_run(lambda: seen.append(ours.client.get(f"{pages}progress/").json()["percent"]))

    app.tasks[queued[0]]()

    assert seen == [25, 50, 75, 99]
    page = text(ours.client.get(f"{pages}compare/"))
    assert "Offers per task" in page
    assert "spread over the campaign's area" in page
    assert ours.client.get(f"{pages}plot/").content.startswith(b"\x89PNG")


@pytest.mark.usefixtures("no_plot")
def test_each_family_runs_with_the_campaigns_own_settings(ours):
    ours.configure(verify_hours=1, wait_minutes=60)
    comparison = start(ours, "fix-ran", "budget-tasc", "geo-nnp")
    compare_policies()
    waves, panels, batches = (
        {panel["metric"]: panel["bars"][0]["text"] for panel in section["panels"]}
        for section in fresh(comparison).results["sections"]
    )
    assert waves["offers_per_task"] == "1.00 ± 0.00"  # Its k is 1, and one wave fits.
    assert 0 < float(panels["cost"].split()[0]) <= 10
    assert "coverage" in batches


@pytest.mark.usefixtures("no_plot")
@pytest.mark.parametrize(("kind", "policy"), [("survey", "cover-basic"), ("round", "h-tip")])
def test_surveys_and_rounds_are_compared_on_their_places(ours, kind, policy):
    ours.configure(kind=kind, policy=policy, options={}, area=None)
    for step in range(3):
        ours.campaign.places.create(name=f"Place {step}", lat=50 + step / 500, lon=30)
    comparison = comparing.start_comparison(ours.campaign, [policy], 10)
    compare_policies()
    assert fresh(comparison).results["places"] == "the campaign's 3 latest places"


def test_the_city_is_made_of_the_campaigns_problems(ours, theirs, monkeypatch):
    monkeypatch.setattr(simulating, "FEWEST_PLACES", 2)
    theirs.problem()
    problems = [ours.problem(km=km) for km in (0, 1)]
    assert sorted(simulating._city(start(ours, "fix-ran")).venue_lat) == [problem.lat for problem in problems]


def test_made_up_places_fall_inside_every_part_of_the_area():
    parts = [box(-17, 179.9)["coordinates"][0], box(-17, -179.9)["coordinates"][0]]
    area = {"type": "MultiPolygon", "coordinates": parts}
    lat, lon = zip(*simulating._scatter(area, 100), strict=True)
    assert shapely.contains_xy(shape(area), lon, lat).all()
    assert min(lon) < 0 < max(lon)


def test_a_campaign_with_no_places_is_told_so(administrator, campaign):
    response = administrator.post(
        f"{CAMPAIGNS}{campaign.pk}/compare/", {"policies": "adaptive", "volunteers": 9}
    )
    assert "Give the campaign an area first" in text(response)


@pytest.mark.usefixtures("no_plot")
def test_a_killed_workers_comparison_resumes_within_ten_seconds(ours, theirs, later, sweep):
    killed, waiting = start(ours, "fix-ran"), start(theirs, "fix-ran")
    Comparison.objects.filter(pk=killed.pk).update(state="running", attempts=1, touched_at=clock.now())
    sweep()
    assert (fresh(killed).state, fresh(waiting).state) == ("running", "waiting")
    later(seconds=10 - settings.CELERY_BEAT_SCHEDULE["sweep"]["schedule"])
    sweep()
    sweep()
    assert (fresh(killed).state, fresh(waiting).state) == ("done", "done")


@pytest.mark.usefixtures("no_plot")
def test_a_live_worker_keeps_its_comparison_however_long_a_run_takes(ours, later, during_each_run):
    comparison, silences = start(ours, "fix-ran"), []

    def look():
        silences.append(clock.now() - fresh(comparison).touched_at)
        later(minutes=5)

    during_each_run(look)
    compare_policies()
    assert len(silences) == 2
    assert max(silences) < timedelta(minutes=5)
    assert (fresh(comparison).state, fresh(comparison).attempts) == ("done", 1)


def test_a_comparison_that_keeps_killing_its_worker_is_given_up(ours):
    start(ours, "fix-ran")
    Comparison.objects.update(attempts=comparing.MOST_ATTEMPTS)
    compare_policies()
    assert "stopped each time" in text(ours.client.get(f"{CAMPAIGNS}{ours.campaign.pk}/compare/"))


def test_a_new_comparison_stops_the_one_that_runs(ours, monkeypatch):
    start(ours, "fix-ran")
    city = simulating._city
    monkeypatch.setattr(simulating, "_city", lambda old: start(ours, "fix-dist") and city(old))
    compare_policies()
    assert list(Comparison.objects.values_list("policies", "state")) == [(["fix-dist"], "waiting")]
