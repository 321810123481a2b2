import math
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from django.core.management import CommandError
from django.db import connection

from flagfix.geo.cells import cell_of
from flagfix.geo.models import Cell, Visit
from flagfix.geo.visits import record_visit, refresh_entropy
from flagfix.lib.files import delimited
from flagfix.transfer.checkins import import_checkins


def as_file(rows):
    lines = (f"{user},{lat},{lon},{1_400_000_000 + second}\n" for user, lat, lon, second in rows)
    return "user,lat,lon,time\n" + "".join(lines)


def counts():
    return sorted(Visit.objects.values_list("cell", "count"))


def expected_counts(rows):
    visits = Counter((cell_of(lat, lon), user) for user, lat, lon, _ in rows)
    return sorted((cell, count) for (cell, _), count in visits.items())


ROWS = [
    (user, 50.4 + place / 100, 30.5, second)
    for second, (user, place) in enumerate(np.random.default_rng(1).integers(12, size=(600, 2)).tolist())
]


def test_check_ins_become_visits_and_entropy_beside_the_volunteers_own(run):
    record_visit("volunteer:1", cell_of(50.4, 30.5))
    result = run(
        "import_checkins", as_file([("a", 50.4, 30.5, 1), ("a", 50.4, 30.5, 2), ("b", 50.4, 30.5, 1)])
    )
    assert (result["imported"], result["skipped"]) == (3, 0)
    assert [count for _, count in counts()] == [1, 1, 2]
    assert list(Cell.objects.values_list("entropy", "visitors")) == [(pytest.approx(1.5 * math.log(2)), 3)]


def test_overlapping_files_count_each_check_in_once(run, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 4000)
    assert run("import_checkins", as_file(ROWS[:400] + ROWS[:5]))["skipped"] == 5
    assert run("import_checkins", as_file(ROWS[::-1]))["imported"] == 200
    again = run("import_checkins", as_file(ROWS))
    assert (again["imported"], again["skipped"], counts()) == (0, 600, expected_counts(ROWS))
    imported = dict(Cell.objects.values_list("id", "entropy"))
    refresh_entropy(imported)
    assert dict(Cell.objects.values_list("id", "entropy")) == pytest.approx(imported)


def test_a_dry_run_gives_the_same_counts_and_stores_nothing(run):
    content = as_file([*ROWS, ROWS[0], ("a", 0, 0, 1)])
    dry = run("import_checkins", content, "--dry-run")
    assert not Visit.objects.exists()
    assert dry == run("import_checkins", content)
    assert (dry["imported"], dry["skipped_lines"]) == (600, [{"line": 603, "reason": "no position"}])


def test_a_file_refused_at_its_end_stores_nothing(run, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 4000)
    with pytest.raises(CommandError, match="line 602 never ends"):
        run("import_checkins", as_file(ROWS) + '"open')
    assert not Visit.objects.exists()


def test_an_interrupted_import_is_completed_by_running_it_again(run):
    def interrupt(stage, rows):
        if stage == "Storing":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        import_checkins(as_file(ROWS).encode(), progress=interrupt)
    assert 0 < run("import_checkins", as_file(ROWS))["imported"] < 600
    assert counts() == expected_counts(ROWS)


def test_deleted_visits_can_be_imported_again(run):
    run("import_checkins", as_file(ROWS))
    Visit.objects.all().delete()
    assert run("import_checkins", as_file(ROWS))["imported"] == 600


def test_a_campaign_takes_only_its_own_area(run, ward):
    result = run("import_checkins", as_file([("a", 50.4, 30.5, 1), ("a", 40.4, 30.5, 2)]), "--campaign=ward")
    assert (result["imported"], result["skipped_lines"][0]["reason"]) == (1, "outside the area of Ward")


def test_two_imports_at_once_count_each_check_in_once(transactional_db):
    def work(_):
        try:
            return import_checkins(as_file(ROWS).encode()).imported
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sum(pool.map(work, range(2))) == 600
    assert counts() == expected_counts(ROWS)
