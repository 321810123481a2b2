"""Streamed exports. None names a reporter or a volunteer, or holds what staff have hidden."""

from collections.abc import Iterator, Sequence

from django.conf import settings
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header

from flagfix.core.problems.models import Problem
from flagfix.lib.files.writers import FORMATS, Rows, write_rows
from flagfix.transfer.keys import exported_key

PROBLEM_COLUMNS = (
    *("id", "status", "category", "description", "address", "lat", "lon"),
    *("created_at", "verified_at", "closed_at", "campaign", "published", "answers", "photos"),
    *("source_kind", "flagfix_source", "flagfix_id"),
)
PAGE_ROWS = 900


def rows_response(name: str, file_format: str, columns: Sequence[str], rows: Rows) -> StreamingHttpResponse:
    """A download of any rows, saved as `name` with the format's suffix."""
    content = write_rows(file_format, columns, rows)
    response = StreamingHttpResponse(content, content_type=FORMATS[file_format].content_type)
    response["Content-Disposition"] = str(content_disposition_header(True, f"{name}.{file_format}"))
    response["Cache-Control"] = "private, no-store"
    return response


def problems_response(problems: QuerySet[Problem], file_format: str) -> StreamingHttpResponse:
    """The caller limits `problems` to those that the reader may see."""
    return rows_response("problems", file_format, PROBLEM_COLUMNS, problem_rows(problems))


def problem_rows(problems: QuerySet[Problem]) -> Iterator[tuple[object, ...]]:
    """In order of id, a page at a time, so that a slow download holds no cursor or transaction open."""
    chosen = Problem.objects.filter(pk__in=problems.values("pk")) if problems.query.is_sliced else problems
    chosen = chosen.select_related("category", "campaign").defer("campaign__area")
    chosen = chosen.prefetch_related(None).prefetch_related("photos").order_by("pk")
    last = 0
    while page := list(chosen.filter(pk__gt=last)[:PAGE_ROWS]):
        yield from map(_row, page)
        last = page[-1].pk


def _row(problem: Problem) -> tuple[object, ...]:
    return (
        problem.pk,
        problem.status,
        problem.category.slug,
        problem.public_description,
        problem.public_address,
        problem.lat,
        problem.lon,
        problem.created_at,
        problem.verified_at,
        problem.closed_at,
        problem.campaign.slug,
        problem.published,
        problem.answers if problem.answers and not problem.description_hidden else None,
        " ".join(settings.SITE_URL + photo.get_absolute_url() for photo in problem.public_photos),
        problem.source_kind,
        *exported_key(problem),
    )
