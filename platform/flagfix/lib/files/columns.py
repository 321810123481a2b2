"""Which column holds what: by the options, then by name, and in a file with no header by content."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from flagfix.lib.files import limits
from flagfix.lib.files.batches import Row
from flagfix.lib.files.errors import FileError, MissingColumn
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.tables import Source, Table, open_table

Fields = Mapping[str, tuple[str, ...]]  # field -> patterns for its column's `plain_name`, the best first
CellTest = Callable[[str], object]


def fold(text: str) -> str:
    """Lower case, without accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))


def plain_name(name: str) -> str:
    """The same for "Created Date", "created_date" and "createdDate (UTC)"."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", fold(name[:100]))


def mostly(test: CellTest, cells: Iterable[str]) -> bool:
    results = [bool(test(cell)) for cell in cells]
    return sum(results) > len(results) / 2


class Columns:
    """An open table, and the columns found in it so far."""

    def __init__(self, source: Source, fields: Fields, options: ReadOptions, report: ReadReport) -> None:
        for field in options.columns:
            if field not in fields:
                raise FileError(f"--column has no field “{field}”. The fields are: {', '.join(fields)}.")
        self.fields = fields
        self.options = options
        self.report = report
        self.table: Table = self._open(source)
        self.found: dict[str, int] = {}
        self._plain_names = [plain_name(name) for name in self.table.names]
        for field, name in options.columns.items():
            if name and self.table.names:
                self.take(field, self._index_of(name))

    def find(self, field: str, test: CellTest | None = None) -> int | None:
        """The column with the best name among those whose cells mostly pass the test."""
        if field not in self.options.columns and field not in self.found:
            return self.take_first(field, self.named(field), test)
        return self.found.get(field)

    def infer(self, field: str, test: CellTest | None = None) -> int | None:
        """As `find`, but a file with no header gives its first free column that passes the test."""
        if self.table.has_header or field in self.options.columns or field in self.found:
            return self.find(field, test)
        return self.take_first(field, self.free(), test)

    def named(self, field: str, best: int | None = None) -> list[int]:
        """Free columns that match the field's `best` patterns (or any), in order. Empty columns come last."""
        ranked = [
            index
            for pattern in self.fields[field][:best]
            for index in sorted(self.free(), key=self._plain_names.__getitem__)
            if re.fullmatch(pattern, self._plain_names[index])
        ]
        return sorted(ranked, key=lambda index: not self.table.examples(index))

    def free(self) -> list[int]:
        return [index for index in range(len(self.table.names)) if index not in self.found.values()]

    def take_first(self, field: str, candidates: Iterable[int], test: CellTest | None) -> int | None:
        for index in candidates:
            if test is None or mostly(test, self.table.examples(index)[:100]):
                return self.take(field, index)
        return None

    def take(self, field: str, index: int) -> int:
        self.found[field] = index
        self.report.columns[field] = self.table.names[index]
        return index

    def missing(self, what: str, example: str) -> FileError:
        names = ", ".join(name[:30] for name in self.table.names[:45])
        has = f"The columns are: {names}." if self.table.has_header else "The file has no header."
        return MissingColumn(f"No column holds {what}. {has} Choose by name or number, as in {example}.")

    def _open(self, source: Source) -> Table:
        return open_table(source, self.options, self.report, self._score)

    def _score(self, row: Row) -> int:
        names = {plain_name(cell) for cell in row[: limits.MAX_COLUMNS]} - {""}
        chosen = {plain_name(name) for name in self.options.columns.values() if not name.isdigit()}
        return 2 * len(names & chosen) + sum(
            any(re.fullmatch(pattern, name) for pattern in patterns for name in names)
            for patterns in self.fields.values()
        )

    def _index_of(self, name: str) -> int:
        if name in self.table.names:
            return self.table.names.index(name)
        if plain_name(name) in self._plain_names:
            return self._plain_names.index(plain_name(name))
        if name.isdecimal() and 1 <= int(name) <= len(self.table.names):
            return int(name) - 1
        raise FileError(f"--column names “{name}”, but the columns are: {', '.join(self.table.names)}.")
