from datetime import UTC, datetime

import pytest
from django.apps import apps
from django.core.management import CommandError, call_command

from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Event, Problem
from flagfix.geo.cells import cell_of
from flagfix.lib.files import delimited
from flagfix.lib.files.problems import read_problems
from flagfix.transfer.problems import import_rows
from tests.lib.files.samples import real

FILE = """id,type,description,status,created,closed,lat,lon
1,Pot hole,Deep,Closed,2024-02-23 14:30,2024-02-25 10:00,50.45,30.52
2,Gas leak,,Open,2024-02-24 09:00,,48.85,2.35
3,Noise,Loud,Open,2024-02-24 09:00,,48.86,2.35
4,Litter,Nowhere,Open,2024-02-24 09:00,,0,0
"""


def stored(*fields):
    return list(Problem.objects.order_by("id").values_list(*fields, flat=len(fields) == 1))


def test_problems_are_stored_as_history_and_nothing_else_happens(run):
    before = {model: model.objects.count() for model in apps.get_models()}
    result = run("import_problems", FILE)
    assert (result["imported"], result["skipped_lines"]) == (3, [{"line": 5, "reason": "no position"}])
    assert {model for model, count in before.items() if model.objects.count() != count} == {Problem, Event}
    assert stored("category__slug", "status", "attention", "events__kind") == [
        ("pothole", "fixed", "", "fixed"),
        ("danger", "flagged", "", "flagged"),
        ("other", "flagged", "", "flagged"),
    ]
    assert stored("cell", "closed_at")[0] == (cell_of(50.45, 30.52), datetime(2024, 2, 25, 10, tzinfo=UTC))


@pytest.mark.parametrize("content", [FILE, FILE.replace("id,", "ward,")], ids=["by id", "by content"])
def test_importing_twice_adds_nothing_even_resaved_and_updated(run, content):
    run("import_problems", content)
    again = run("import_problems", content.replace(",", ";").replace("Open", "Closed").encode("utf-16"))
    assert (again["imported"], again["skipped"], again["known"], Problem.objects.count()) == (0, 4, 3, 3)


def test_with_no_id_only_rows_alike_in_every_cell_are_repeats(run):
    content = "type,truck,lat,lon\nPothole,A,1.5,2.5\nPothole,B,1.5,2.5\nPothole,A,1.5,2.5\n"
    assert [run("import_problems", content)["imported"] for _ in range(2)] == [2, 0]


def test_two_towns_that_both_count_from_one_keep_their_problems(run):
    run("import_problems", FILE)
    elsewhere = FILE.replace("50.45", "40.45").replace("48.8", "38.8")
    assert [run("import_problems", elsewhere)["imported"] for _ in range(2)] == [3, 0]
    assert run("import_problems", FILE.replace("50.45", "50.46"))["imported"] == 0


def test_a_named_source_is_keyed_on_its_ids_alone(campaign):
    def reply(lat):
        return read_problems(b'[{"service_request_id": "A", "lat": %d, "long": 2}]' % lat)

    turns = [("bonn", 50), ("bonn", 40), ("ulm", 50)]
    assert [import_rows(reply(lat), source).imported for source, lat in turns] == [1, 0, 1]
    assert stored("source") == ["import:bonn", "import:ulm"]


def test_a_dry_run_gives_the_same_counts_and_stores_nothing(run):
    content = FILE + FILE.splitlines()[1]
    dry = run("import_problems", content, "--dry-run")
    assert not Problem.objects.exists()
    assert dry == run("import_problems", content)


def test_a_file_refused_at_its_end_stores_nothing(run, monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_CHARACTERS", 1000)
    with pytest.raises(CommandError, match="never ends"):
        run("import_problems", "id,lat,lon\n" + "".join(f"{n},1.5,2.5\n" for n in range(700)) + '"open')
    assert not Problem.objects.exists()


def test_staff_can_map_kinds(run):
    run("import_problems", FILE, "--kind=pot hole=graffiti", "--category=litter")
    assert stored("category__slug") == ["graffiti", "danger", "litter"]


def test_each_row_goes_to_the_smallest_campaign_that_handles_it(run, ward):
    ward.categories.set(Category.objects.filter(slug="pothole"))
    run("import_problems", FILE + "5,Litter,,,,,50.45,30.52\n")
    assert stored("campaign__slug") == ["ward", "default", "default", "default"]


def test_a_chosen_campaign_gives_the_area_and_the_time_zone(run, ward):
    result = run("import_problems", FILE, "--campaign=ward")
    assert result["skipped_lines"][0] == {"line": 3, "reason": "outside the area of Ward"}
    assert stored("created_at") == [datetime(2024, 2, 23, 12, 30, tzinfo=UTC)]


def test_overlong_cells_fit_their_columns(run):
    long = "x" * 11_000
    content = (
        f"id,type,description,address,lat,lon\n{long}1,{long},{long},{long},1.5,2.5\n{long}2,,,,1.5,2.5\n"
    )
    assert run("import_problems", content, f"--source={long}")["imported"] == 2
    Problem.objects.first().full_clean()


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("--campaign=nowhere", "Choose from: default"),
        ("--category=cats", "Choose from: litter"),
        ("--kind=Noise", "equals sign"),
        ("--column=height=lat", "no field “height”"),
        ("--column=lat=Breite", "the columns are: id, type"),
        ("--time-zone=Mars", "not a time zone"),
        ("--crs=EPSG:0", "not a known coordinate system"),
        ("--encoding=runes", "not an encoding"),
    ],
)
def test_a_wrong_option_gets_a_plain_message(run, option, message):
    with pytest.raises(CommandError, match=message):
        run("import_problems", FILE, option)


def test_a_file_with_no_usable_row_is_an_error(run):
    with pytest.raises(CommandError, match="line 2: no position"):
        run("import_problems", "lat,lon\n0,0\n")


def test_queries_do_not_grow_with_each_row(run, django_assert_max_num_queries):
    with django_assert_max_num_queries(40):
        run("import_problems", "id,lat,lon\n" + "".join(f"{n},1.5,2.5\n" for n in range(500)))


def test_new_yorks_export_loads_with_no_options(campaign, capsys):
    call_command("import_problems", str(real("reports/nyc311_2022_portal.csv")))
    printed = capsys.readouterr().out
    assert "Skipped line 53: no position" in printed
    assert "Imported 913 problems. Skipped 11" in printed
