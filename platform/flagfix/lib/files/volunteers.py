"""A list of volunteers, as a coordinator keeps it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from flagfix.lib.errors import Refused
from flagfix.lib.files import contact_cells, headings, limits
from flagfix.lib.files.batches import Row
from flagfix.lib.files.cells import read_text
from flagfix.lib.files.contact_cells import emails_in, is_landline, looks_like_phone, says_nothing
from flagfix.lib.files.errors import FileError, MissingColumn
from flagfix.lib.files.numbers import is_blank
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.positions import Positions
from flagfix.lib.files.tables import Source
from flagfix.lib.files.volunteer_columns import VolunteerColumns
from flagfix.lib.phones import home_country

LONGEST_NAME = 130

DO_NOT_CONTACT = re.compile(
    r"\b((do not|don.?t) (contact|e-?mail|invite)|unsubscribed|opted.out|deceased"
    r"|no contactar|не турбувати)\b",
    re.I,
)


@dataclass(slots=True)
class VolunteerRow:
    line: int
    name: str = ""
    email: str = ""
    phone: str = ""  # in international form
    position: tuple[float, float] | None = None
    warnings: list[str] = field(default_factory=list)  # what was in the row, and was not taken as it stood

    @property
    def addresses(self) -> list[str]:
        return [each for each in (self.email, self.phone) if each]


def quoting(reason: str, *words: str) -> str:
    """A reason with the row's own words at its end, where `unquoted` can take them off."""
    return f"{reason}: “{', '.join(filter(None, words))[:120]}”"


def unquoted(reason: str) -> str:
    return reason.partition(": “")[0]


def read_volunteers(
    path: Source, options: ReadOptions, report: ReadReport, country: str = ""
) -> list[VolunteerRow]:
    """Everybody in a file, repeats included. `country` is that of numbers in local form."""
    columns = VolunteerColumns(path, options, report)
    if not columns.table.sample.rows:
        list(columns.table.batches(report))
        first = "".join(f" See {report.unit} {line}: {reason}." for line, reason in report.skipped_lines[:1])
        raise FileError(f"The file lists nobody.{first}")
    if not any(columns.of.values()):
        raise columns.missing("a name, an email address or a phone number", "--column name=NAME")
    if not columns.has_names:
        report.note("No column of names was found. If there is one, set --column name=NAME.")
    return list(_Reader(columns, _known_country(country) or home_country()).rows())


def _known_country(typed: str) -> str:
    import phonenumbers  # Slow to load.

    country = {"UK": "GB"}.get(typed.upper(), typed.upper())
    if country and country not in phonenumbers.SUPPORTED_REGIONS:
        raise FileError(
            f"“{typed[:20]}” is not a country. --country takes two letters, such as GB, ES or UA."
        )
    return country


class _Reader:
    def __init__(self, columns: VolunteerColumns, country: str) -> None:
        self.columns, self.report, self.country = columns, columns.report, country
        try:
            self.positions: Positions | None = Positions(columns)
        except MissingColumn:
            self.positions = None
            self._note_no_position()

    def _note_no_position(self) -> None:
        columns = self.columns
        addresses = columns.of["address"] or list(filter(columns.table.examples, columns.headed("address")))
        cause = (
            f"Street addresses cannot be placed, so {columns.named_in_words(addresses)} was not read."
            if addresses
            else "The file gives no positions."
        )
        self.report.note(f"{cause} Each person chooses a place when they join.")

    def rows(self) -> Iterator[VolunteerRow]:
        count = 0
        for batch in self.columns.table.batches(self.report):
            limits.check_count(count := count + len(batch), limits.MAX_VOLUNTEERS, "volunteers")
            places = self.positions.each(batch) if self.positions else [(None, "")] * len(batch)
            for (line, cells), (position, fault) in zip(batch, places, strict=True):
                cells = [read_text(cell[:1000], self.columns.table.is_csv) for cell in cells]
                if people := self._mailing_list(line, cells):
                    yield from people
                elif row := self._person(line, cells):
                    row.position = position
                    if fault:
                        row.warnings.append(quoting("the position cannot be read", row.name, fault))
                    yield row

    def _mailing_list(self, line: int, cells: Row) -> list[VolunteerRow]:
        """A mail program's "To" line has several people in one row."""
        filled = [cell for cell in cells if cell]
        if self.columns.table.has_header or len(filled) < 2 or not all(map(emails_in, filled)):
            return []
        names = [contact_cells.name_beside_email(cell)[:LONGEST_NAME] for cell in filled]
        return [
            VolunteerRow(line, name, emails_in(cell)[0]) for name, cell in zip(names, filled, strict=True)
        ]

    def _person(self, line: int, cells: Row) -> VolunteerRow | None:
        row = VolunteerRow(line, self._name(cells))
        faults = self._read_email(row, cells) + self._read_phone(row, cells)
        if reason := self._why_nobody(row, cells, faults):
            self.report.skip(line, reason)
            return None
        row.warnings += [f"left out, since {fault}" for fault in faults]
        return row

    def _why_nobody(self, row: VolunteerRow, cells: Row, faults: list[str]) -> str:
        filled = [cell for cell in cells if cell]
        if len(row.name) > LONGEST_NAME:
            return quoting(f"the name is longer than {LONGEST_NAME} characters", row.name)
        if asks := next(filter(DO_NOT_CONTACT.search, filled), ""):
            return quoting("the row says not to contact them", row.name, asks)
        if row.addresses:
            return ""
        if [" ".join(cell.split()) for cell in filled] == [
            name for name, cell in zip(self.columns.table.names, cells, strict=True) if cell
        ]:
            return "the headings again"
        if filled and headings.is_total(filled[0]):
            return quoting("a total, not a person", *filled)
        if faults:
            return faults[0]
        if not any(map(str.isalpha, row.name)):
            return quoting("no name, email address or phone number", *filled)
        if len(filled) == 1 and headings.is_title(row.name):
            return quoting("a title or a note, not a person", row.name)
        return ""

    def _cells(self, cells: Row, *fields: str) -> list[str]:
        indexes = dict.fromkeys(index for each in fields for index in self.columns.of[each])
        return [cells[index] for index in indexes if cells[index]]

    def _name(self, cells: Row) -> str:
        whole, first, last = (
            " ".join(_as_name(cell) for cell in self._cells(cells, each))
            for each in ("name", "first_name", "last_name")
        )
        given = (first if last else whole or first) or whole
        is_whole = not first and set(last.split()) < set(given.split())
        name = " ".join((given if is_whole else f"{given} {last}").split())
        beside = map(contact_cells.name_beside_email, self._cells(cells, "email"))
        return name or " ".join(next(filter(None, beside), "").split())

    def _read_email(self, row: VolunteerRow, cells: Row) -> list[str]:
        """Gives what was wrong, if anything."""
        typed = self._cells(cells, "email", "phone", "name")
        found = list(dict.fromkeys(email for cell in typed for email in emails_in(cell)))
        if found:
            row.email = found[0]
            if found[1:]:
                row.warnings.append(quoting("only the first email address is kept", row.name, *found))
            if any(_may_be_broken(cell, row.email) for cell in typed):
                row.warnings.append(quoting("check the address, which has words before it", *typed[:1]))
            return []
        bad = [
            cell
            for cell in self._cells(cells, "email")
            if not (says_nothing(cell) or looks_like_phone(cell) or _as_name(cell) == row.name)
        ]
        return [quoting("the email address is not a valid one", row.name, cell) for cell in bad[:1]]

    def _read_phone(self, row: VolunteerRow, cells: Row) -> list[str]:
        """Gives what was wrong, if anything."""
        typed = [cell for cell in self._cells(cells, "phone") if not (says_nothing(cell) or "@" in cell)]
        typed += [cell for cell in self._cells(cells, "email") if looks_like_phone(cell)]
        found, faults = [], []
        for cell in typed:
            try:
                found += contact_cells.phones_in(cell, self.country)
            except Refused as refusal:
                faults.append(quoting(str(refusal), row.name, cell))
        if found:
            phone = min(found, key=lambda each: is_landline(each.number))
            row.phone = phone.number
            if phone.was_local:
                self.report.note(
                    f"Phone numbers with no country code were taken to be in {self.country}. "
                    "If they are not, set --country."
                )
            if phone.lost_its_plus:
                row.warnings.append(
                    quoting("the phone number was taken to have lost its +", row.name, row.phone)
                )
            if len({each.number for each in found}) > 1:
                row.warnings.append(quoting("only one phone number is kept", row.name, row.phone))
        return faults


def _as_name(cell: str) -> str:
    if emails_in(cell):
        return contact_cells.name_beside_email(cell) or contact_cells.without_contacts(cell)
    return "" if is_blank(cell) and not cell.istitle() else cell  # Nan is a name.


def _may_be_broken(cell: str, email: str) -> bool:
    """`ann lee@b.org` may be a name and an address, or one address with a space in it."""
    return f" {email}" in cell.lower() and not cell.lower().partition(f" {email}")[0].endswith(
        (":", ",", ";")
    )
