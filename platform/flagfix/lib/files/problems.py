"""Problems as cities publish them: a 311 export, an Open311 reply, or flagfix's own export."""

import hashlib
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from flagfix.lib.files import limits
from flagfix.lib.files.batches import Batch, Row
from flagfix.lib.files.cells import read_id, read_text
from flagfix.lib.files.columns import CellTest, Columns
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.kinds import guess_category, read_status
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.positions import POSITION_FIELDS, Positions, parse_point
from flagfix.lib.files.tables import Source, Table
from flagfix.lib.files.times import CLOCK_FIELD, Times
from flagfix.lib.text import without_html

__all__ = ["PROBLEM_FIELDS", "ProblemRow", "guess_category", "read_problems"]

_CASE = "(service)?(request|req|case|caseenquiry|sr|ticket|report|issue|incident|complaint|problem|record)"
_WHEN = "(date|time|datetime|timestamp|dt|at|on)"
_KIND = "(type|category|kind|typename|categoryname)"
_CREATED = "(created?|creation|requested|open|opened|reported|received|submitted|entered|logged|added)"
_CLOSED = "(closed?|closure|completed?|completion|resolved|resolution|fixed|finished)"
_NOT_CREATED = "(?!.*(clos|updat|modif|due|target|expect|resol|complet|cloture|cierre))"

PROBLEM_FIELDS = {
    "id": (
        "flagfixid",
        f"({_CASE}|unique)(id|key|number|num|no|nr|ref|reference)",
        "id|key|uuid|guid|ref|reference|folio|номер|(source|external|object)id",
        "(meldungs?|meldings?|vorgangs?|ticket)(nummer|nr|id)|номер.+|protocolo|numero(de)?(solicitud|demande)",
        "id(?!.*(street|rue|user|type|categ|ward|district|address)).{1,12}",
    ),
    "kind": (
        f"servicename|category|{_CASE}{_KIND}",
        f"{_KIND}|typeof{_CASE}|kategorie|categorie|categoria|tipo|typ|art|категорія|тип|problem|issue",
        "(service|type)(code)?description|(main|hoofd|haupt)(categor|kategor).+|(tipo|категорія|тип).+",
        "service|servicetype|servicecode|topic|reason|subject|fault|defect|assunto|asunto|what",
    ),
    "subkind": (f"descriptor|{_CASE}detail|(sub|sous|unter)(type|category|categorie|kategorie|tipo)",),
    "description": (
        f"({_CASE})?(description|details?)|beschreibung|descripcion|descrizione|descricao"
        "|omschrijving|opis|(опис|текст).*",
        "text|comments?|commentaire|message|notes?|summary",
        f"({_CASE})?title|titel|titre|titulo",
    ),
    "created": (
        f"({_CASE})?{_CREATED}{_WHEN}+(utc)?|{_WHEN}{_CREATED}|created|opened|reported|{_CASE}{_WHEN}",
        f"{_WHEN}+(utc)?|datum|fecha|data|дата|erstellt(am)?|when",
        f"{_NOT_CREATED}(date|datum|fecha|дата).*|{_NOT_CREATED}.*(date|datum|datetime|timestamp)",
    ),
    "closed": (
        f"({_CASE})?{_CLOSED}{_WHEN}+(utc)?|{_WHEN}{_CLOSED}|closed|resolved|completed",
        ".*(cloture|cierre|erledigt|закриття).*",
    ),
    "updated": (f"(last)?(updated?|modified){_WHEN}*",),
    "verified": (f"verified{_WHEN}+",),
    "status": (
        f"({_CASE}|current)?status(description|name)?|statut|etat|estado|stato|статус",
        "state|estatus|situacao|стан|.*statu[st]",
    ),
    "status_note": ("statusnotes?|resolutiondescription|closurereason",),
    "address": (
        "address|addressstring|(incident|street|full)address|adresse|direccion|indirizzo|адреса|адрес",
        "(str)?location|locationdescription|street|streetname|strasse",
    ),
    "photo_url": ("mediaurl|(photo|image|picture)(url)?|submittedphoto",),
    **CLOCK_FIELD,
    **POSITION_FIELDS,
}
_TEXT_FIELDS = ("kind", "subkind", "description", "status", "status_note", "address", "photo_url")
_ROUNDED_ID = re.compile(r"\d[.,]\d+E\+\d\d")  # how Excel saves a long id, which many rows then share
_OWN_EXPORT = "flagfix_source"  # the column by which flagfix's own export is known


@dataclass(frozen=True, slots=True)
class ProblemRow:
    line: int
    source_id: str  # "" if the source gives none
    kind: str  # the source's own word; "Kind: subkind" where it has both
    description: str
    lat: float
    lon: float
    created_at: datetime | None = None
    closed_at: datetime | None = None
    verified_at: datetime | None = None
    status: str = "open"  # "open", "closed", or one of flagfix's own where the source is that exact
    address: str = ""
    status_note: str = ""
    photo_url: str = ""  # as the source gives it; never fetched here
    cells_hash: int = 0  # of the whole row, to tell apart rows that differ only in a column that goes unread
    own: Mapping[str, str] = field(default_factory=dict)  # in flagfix's own export: each cell, by column

    @property
    def is_open(self) -> bool:
        return self.status not in ("closed", "fixed", "rejected", "duplicate")

    @property
    def content_key(self) -> str:
        """Stands in for a missing id. It leaves out what changes as a problem is worked on."""
        created = self.created_at and round(self.created_at.timestamp())
        content = f"{self.kind}|{self.description}|{self.address}|{self.lat:.6f}|{self.lon:.6f}|{created}"
        return hashlib.blake2b(content.encode(), digest_size=16).hexdigest()


def read_problems(
    path: Source, options: ReadOptions | None = None, report: ReadReport | None = None
) -> Iterator[ProblemRow]:
    """Each row that has a position. The others go into `report`."""
    report = report or ReadReport()
    columns = Columns(path, PROBLEM_FIELDS, options or ReadOptions(), report)
    if not columns.table.names:
        return
    _refuse_other_open311_replies(columns)
    positions = Positions(columns)
    times = Times(columns, positions, "created", "closed", "updated", "verified")
    _find_id(columns)
    for name in _TEXT_FIELDS:
        columns.find(name, _address_test(columns) if name == "address" else None)
    if not columns.found.keys() & {"kind", "description"}:
        report.note("No column gives a kind or a description. Choose one with --column kind=NAME.")
    columns.table.check_rows(limits.MAX_PROBLEMS)
    count = 0
    for batch in columns.table.batches(report):
        count += len(batch)
        limits.check_count(count, limits.MAX_PROBLEMS, "rows")
        yield from _rows(batch, columns, positions, times)


def _refuse_other_open311_replies(columns: Columns) -> None:
    names = columns.table.names
    if {"service_code", "metadata"} <= set(names) and "lat" not in names:
        raise FileError("This is an Open311 list of services, which holds no problems. Import its requests.")
    if {name.removeprefix("error.").removeprefix("errors.") for name in names} == {"code", "description"}:
        raise FileError(f"This is an Open311 error: {' '.join(columns.table.sample.rows[0])[:300]}")


def _address_test(columns: Columns) -> CellTest | None:
    """A column called Location may hold an address or a point."""
    named = columns.named("address")
    return (lambda cell: not parse_point(cell)) if named and columns.table.examples(named[0]) else None


def _find_id(columns: Columns) -> None:
    """A vaguely named column is the id only if it tells the sample's rows apart."""
    if "id" in columns.options.columns:
        return
    exact = columns.named("id", best=2)
    for index in columns.named("id"):
        rows = {tuple(row) for row in columns.table.sample.rows if row[index].strip()}
        if rows and (index in exact or len({row[index] for row in rows}) > 0.95 * len(rows)):
            columns.take("id", index)
            return


def _rows(batch: Batch, columns: Columns, positions: Positions, times: Times) -> Iterator[ProblemRow]:
    batch, lat, lon = positions.read(batch)
    created, faults = times.read(batch, "created")
    closed, closed_faults = times.read(batch, "closed")
    updated, _ = times.read(batch, "updated")
    verified, _ = times.read(batch, "verified")
    faults = closed_faults | faults
    for index, (line, row) in enumerate(batch):
        if index in faults:
            columns.report.skip(line, faults[index])
            continue
        texts = _texts(row, columns)
        status = read_status(texts["status"][:100], not math.isnan(closed[index]))
        # Open311 has no closing time: a closed request's last update stands for it.
        ended = updated[index] if status == "closed" and "closed" not in columns.found else closed[index]
        yield ProblemRow(
            line=line,
            source_id="" if _ROUNDED_ID.fullmatch(texts["id"]) else read_id(texts["id"]),
            kind=": ".join(" ".join(texts[name].split()) for name in ("kind", "subkind") if texts[name]),
            description=texts["description"],
            lat=float(lat[index]),
            lon=float(lon[index]),
            created_at=_moment(created[index]),
            closed_at=_moment(ended),
            verified_at=_moment(verified[index]),
            status=status,
            address=texts["address"],
            status_note=without_html(texts["status_note"]),
            photo_url=texts["photo_url"],
            cells_hash=hash(tuple(map(str.strip, row))),
            own=_own_cells(row, columns.table) if _OWN_EXPORT in columns.table.names else {},
        )


def _texts(row: Row, columns: Columns) -> dict[str, str]:
    return {
        name: read_text(row[columns.found[name]], columns.table.is_csv) if name in columns.found else ""
        for name in ("id", *_TEXT_FIELDS)
    }


def _own_cells(row: Row, table: Table) -> dict[str, str]:
    cells = zip(table.names, row, strict=True)
    return {name.removesuffix(" (UTC)"): read_text(cell, table.is_csv) for name, cell in cells}


def _moment(seconds: float) -> datetime | None:
    return None if math.isnan(seconds) else datetime.fromtimestamp(seconds, UTC)
