"""Which columns of a list of volunteers hold their names and contacts: by heading, and then by value."""

import re
from contextlib import closing
from dataclasses import replace
from itertools import islice, takewhile

from flagfix.lib.files.batches import Row
from flagfix.lib.files.columns import CellTest, Columns, mostly
from flagfix.lib.files.contact_cells import (
    emails_in,
    holds_contact,
    looks_like_phone,
    says_nothing,
    without_contacts,
)
from flagfix.lib.files.headings import is_ones_own, meaning_of
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.positions import POSITION_FIELDS
from flagfix.lib.files.tables import Source, Table, open_table

OWN_FIELDS = ("name", "first_name", "last_name", "email", "phone", "address")
VOLUNTEER_FIELDS = dict.fromkeys(OWN_FIELDS, ()) | POSITION_FIELDS  # `headings` knows our own fields' names
_NAMES = {"name", "any_name", "first_name", "last_name"}
_CONTACTS = {"email", "phone"}
_TOP_ROWS = 50


class VolunteerColumns(Columns):
    """`of[field]` lists a field's columns, since a sheet may have both a home phone and a mobile."""

    def __init__(self, source: Source, options: ReadOptions, report: ReadReport) -> None:
        self._above: Row = []  # the row over the header, which may group its columns
        super().__init__(source, VOLUNTEER_FIELDS, options, report)
        self.of = {field: [self.found[field]] if field in self.found else [] for field in OWN_FIELDS}
        self._meanings = [meaning_of(name) for name in self.table.names]
        self._left_out = self._somebody_elses()
        self._find_contacts("email", emails_in)
        self._find_contacts("phone", looks_like_phone)
        self._find_names()
        if self._left_out:
            report.note(
                f"Not read, as somebody else's details: {self.named_in_words(sorted(self._left_out))}. "
                "If one is the volunteer's own, name it with --column."
            )

    @property
    def has_names(self) -> bool:
        return any(self.of[field] for field in ("name", "first_name", "last_name"))

    def free(self) -> list[int]:
        taken = {index for indexes in self.of.values() for index in indexes} | self._left_out
        return [index for index in super().free() if index not in taken]

    def headed(self, *meanings: str) -> list[int]:
        """The free columns with such a heading."""
        return [index for index in self.free() if self._meanings[index] in meanings]

    def named_in_words(self, indexes: list[int]) -> str:
        return ", ".join(f"“{self.table.names[index][:60]}”" for index in indexes)

    def _open(self, source: Source) -> Table:
        table = open_table(source, self.options, self.report, self._score)
        if table.separator == " " and not self.options.separator:
            meanings = set(map(meaning_of, table.names))
            if any(map(holds_contact, table.names)) or not (meanings & _NAMES and meanings & _CONTACTS):
                one_column = replace(self.options, separator="tab")  # The spaces are within names.
                table = open_table(source, one_column, self.report, self._score)
        return table if self.report.unit == "record" else self._with_own_header(table)

    def _score(self, row: Row) -> int:
        """A row of people counts for more than one heading, and for less than two."""
        if any(map(holds_contact, row)):
            return 2
        chosen = {name for name in self.options.columns.values() if name and not name.isdigit()}
        meanings = {meaning_of(cell) for cell in row if cell} & {*_NAMES, *_CONTACTS, "address"}
        return max(2 * len(meanings) - 1, 0) + 4 * len(chosen.intersection(row))

    def _with_own_header(self, table: Table) -> Table:
        """A row that holds an address or a phone number is somebody, and is never taken for the header."""
        with closing(table.rows()) as batches:
            filled = ((line, row) for batch in batches for line, row in batch if "".join(row).strip())
            top = list(islice(filled, _TOP_ROWS))
        width = max((len(row) for _, row in top), default=0)
        if (at := self._header_among([row for _, row in top])) is None:
            names = [str(number + 1) for number in range(width)]
            return replace(table, names=names, header_line=0, has_header=False)
        line, row = top[at]
        if self._score(row) < 2 or any(holds_contact(cell) for _, above in top[:at] for cell in above):
            self.report.note(
                f"Only what is below {self.report.unit} {line}, taken for the headings, was read."
            )
        self._above = top[at - 1][1] if at else []
        if not table.is_csv:  # A workbook leaves out the empty headings at the end.
            row = row + [""] * (width - len(row))
        names = [" ".join(cell.split()) or str(number + 1) for number, cell in enumerate(row)]
        return replace(table, names=names, header_line=line, has_header=True)

    def _header_among(self, rows: list[Row]) -> int | None:
        scores = [self._score(row) for row in rows]
        if max(scores, default=0) > 2:
            return scores.index(max(scores))
        before = list(takewhile(lambda score: score != 2, scores))
        if before and len(before) < len(rows):
            # Odd headings: words stand where the next row has its address.
            pairs = zip(rows[len(before) - 1], rows[len(before)], strict=False)
            over = [upper for upper, lower in pairs if holds_contact(lower)]
            if over and not any(says_nothing(cell) or re.search(r"@|\d{3}", cell) for cell in over):
                return len(before) - 1
        named = (at for at in range(len(before)) if set(map(meaning_of, rows[at])) & {*_NAMES, *_CONTACTS})
        return next(named, None)

    def _somebody_elses(self) -> set[int]:
        """Columns about an emergency contact, a guardian and the like, and those that go with them."""
        theirs, group, follows_guardian = set(), "", False
        has_groups = any(cell.strip() for cell in self._above[1:])
        for index, meaning in enumerate(self._meanings):
            if has_groups and index < len(self._above) and self._above[index].strip():
                group = meaning_of(self._above[index])
            # A plain "Phone" just after "Emergency contact" is that contact's.
            cells = self.table.examples(index)
            is_plain = any(map(holds_contact, cells)) and not is_ones_own(self.table.names[index])
            if {meaning, group} & {"guardian", "other_person"} or (follows_guardian and is_plain):
                theirs.add(index)
            if meaning == "guardian":
                is_consent = bool(cells) and not any(map(_is_name, cells))
                is_contact = re.search("phone|mail|number|tel|тел", self.table.names[index], re.IGNORECASE)
                follows_guardian = not (is_consent or is_contact or any(map(holds_contact, cells)))
                if follows_guardian and self._is_stray_phone(index - 1):
                    theirs.add(index - 1)
            elif index not in theirs and cells:
                follows_guardian = False
        return theirs - set(self.found.values())

    def _is_stray_phone(self, index: int) -> bool:
        """Whether it is a phone column that stands apart from the sheet's other ones."""
        phones = [each for each, meaning in enumerate(self._meanings) if meaning == "phone"]
        is_apart = index in phones and len(phones) > 1 and index - 1 not in phones
        return is_apart and not is_ones_own(self.table.names[index])

    def _find_contacts(self, field: str, test: CellTest) -> None:
        if field in self.options.columns:
            return
        # "May we email you?" has the heading, but not the values.
        headed = [each for each in self.headed(field) if any(map(test, self._values(each)))]
        if headed:
            self._use(field, headed)
            return
        # Numbers are often something else, so they need a heading that says nothing against them.
        open_to = self.free() if field == "email" else self.headed("", "email")
        if by_value := [each for each in open_to if mostly(test, self._values(each))]:
            self._use(field, by_value[:1], by_value=True)
        elif field == "email":  # One column may hold an address for some, and a number for others.
            mixed = [each for each in self.headed("", "phone", *_NAMES) if any(map(test, self._values(each)))]
            mixed = [
                each for each in mixed if self._meanings[each] or mostly(holds_contact, self._values(each))
            ]
            unreadable = [each for each in self.headed(field) if any("@" in x for x in self._values(each))]
            self._use(field, mixed[:1] or unreadable)

    def _find_names(self) -> None:
        if self.has_names:
            return
        for field, meanings in (
            ("first_name", ["first_name"]),
            ("last_name", ["last_name"]),
            ("name", ["name", "any_name"]),
        ):
            fitting = [each for each in self.headed(*meanings) if mostly(_is_name, self._values(each))]
            if field not in self.options.columns:
                self._use(field, fitting[: 2 if field == "last_name" else 1])  # Spanish has two surnames.
        if "name" in self.options.columns or self.has_names:
            return
        varied = [each for each in self.headed("") if self._holds_names(each)]
        pair = varied[:2]
        is_apart = len(pair) == 2 and pair[1] == pair[0] + 1
        is_apart = is_apart and all(mostly(lambda cell: " " not in cell, self._values(each)) for each in pair)
        self._use("name", pair if is_apart else varied[:1], by_value=True)

    def _holds_names(self, index: int) -> bool:
        cells = self._values(index)
        return mostly(_is_name, cells) and len(set(cells)) >= len(cells) / 2

    def _values(self, index: int) -> list[str]:
        return [cell for cell in self.table.examples(index)[:200] if not says_nothing(cell)]

    def _use(self, field: str, indexes: list[int], by_value: bool = False) -> None:
        if not indexes:
            return
        self.of[field] = indexes
        self.report.columns[field] = " + ".join(self.table.names[index] for index in indexes)
        if by_value:
            self.report.note(
                f"By its values, column {self.named_in_words(indexes)} was taken for the {field}. "
                f"If that is wrong, set --column {field}=NAME."
            )


def _is_name(cell: str) -> bool:
    words = without_contacts(cell)
    is_answer = words.lower() in ("yes", "no", "y", "n", "true", "false", "sí", "si", "так", "ні")
    return sum(map(str.isalpha, words)) > len(words) / 2 and not is_answer
