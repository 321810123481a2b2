import json
from datetime import UTC, datetime

import pytest
from django.core.management import CommandError, call_command

from flagfix.campaigns.models import Category
from flagfix.core.problems.models import Photo, Problem, Status
from flagfix.transfer import exports
from flagfix.transfer.exports import problems_response
from tests.factories import make_person

FORMATS = ["csv", "xlsx", "geojson"]
TEXTS = ["=SUM(A1)", "'=quoted", "-5", 'a,"b";\nc', "חור 👩‍👩‍👧", "_x0041_", "#N/A", "007", "", "```"]
KEPT = ("status", "category", "campaign", "description", "address", "lat", "lon", "answers", "published")
KEPT += ("created_at", "verified_at", "closed_at", "source_kind")
WHEN = datetime(2024, 2, 3, 14, 30, 59, tzinfo=UTC)


@pytest.fixture
def problems(campaign, ward, run):
    reporter = make_person(987_654_321, name="Neighbour 7")
    for number, text in enumerate(TEXTS):
        status = Status.values[number % len(Status)]
        Problem.objects.create(
            category=Category.objects.all()[number % 6],
            campaign=[campaign, ward][number % 2],
            status=status,
            description=text,
            address=text,
            answers={"size": text} if number % 2 else {},
            lat=50.830653319875395,
            lon=30.5,
            reporter=reporter,
            source_id=f"987654321:{number}",
            published=number != 1,
            created_at=WHEN,
            verified_at=WHEN if number % 2 else None,
            closed_at=WHEN if status == Status.FIXED else None,
        )
    run("import_problems", "id,type,date,lat,lon\n007,Noise: Party,2024-01-31,-33.5,-70.25\n")
    return Problem.objects.order_by("id")


def export(problems, file_format):
    return b"".join(problems_response(problems, file_format).streaming_content)


@pytest.mark.parametrize("file_format", FORMATS)
def test_our_own_export_imports_again_unchanged(problems, run, settings, file_format):
    settings.TIME_ZONE = "America/New_York"
    before, content = list(problems.values(*KEPT)), export(problems, file_format)
    assert run("import_problems", content)["known"] == len(before)
    problems.delete()
    assert run("import_problems", content)["imported"] == len(before)
    assert list(problems.values(*KEPT)) == before
    assert run("import_problems", export(problems, file_format))["imported"] == 0
    assert run("import_problems", content)["imported"] == 0


@pytest.mark.parametrize("file_format", FORMATS)
def test_an_empty_export_imports_as_nothing(run, file_format):
    assert run("import_problems", export(Problem.objects.all(), file_format))["imported"] == 0


def test_an_export_names_nobody_and_leaves_out_what_is_hidden(problems):
    problem = problems[1]
    problems.filter(pk=problem.pk).update(description="rude", answers={"a": "rude"}, description_hidden=True)
    shown, hidden = (
        Photo.objects.create(problem=problem, width=1, height=1, hidden=h) for h in (False, True)
    )
    text = export(problems, "csv").decode()
    assert str(shown.key) in text
    assert [word for word in ("Neighbour", "987654321", "rude", str(hidden.key)) if word in text] == []


def test_a_download_is_streamed_in_two_queries_a_page(problems, monkeypatch, django_assert_num_queries):
    monkeypatch.setattr(exports, "PAGE_ROWS", 6)
    with django_assert_num_queries(0):
        response = problems_response(problems, "geojson")
    assert response["Content-Disposition"] == 'attachment; filename="problems.geojson"'
    with django_assert_num_queries(2 * 2 + 1):
        assert len(json.loads(b"".join(response.streaming_content))["features"]) == 11


def test_the_command_writes_to_standard_output_or_a_file(problems, capsys, tmp_path):
    call_command("export_problems", "--format=geojson", "--campaign=ward")
    printed = capsys.readouterr().out
    assert len(json.loads(printed)["features"]) == 5
    call_command("export_problems", f"--output={tmp_path}/ward.geojson", "--campaign=ward")
    assert (tmp_path / "ward.geojson").read_text() == printed


def test_the_outputs_suffix_chooses_its_format_and_open_stands_for_four_statuses(problems, tmp_path):
    call_command("export_problems", f"--output={tmp_path}/open.json", "--status=open")
    features = json.loads((tmp_path / "open.json").read_text())["features"]
    assert {each["properties"]["status"] for each in features} == {
        "flagged",
        "verified",
        "referred",
        "reopened",
    }
    with pytest.raises(CommandError, match="Add --format"):
        call_command("export_problems", f"--output={tmp_path}/open.xls")


def test_a_file_that_cannot_be_written_gets_a_plain_message(campaign, tmp_path):
    with pytest.raises(CommandError, match="cannot be written: No such file"):
        call_command("export_problems", f"--output={tmp_path}/missing/problems.csv")
