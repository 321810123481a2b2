"""What an import did, or would do."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from flagfix.lib.files.options import ReadReport

Progress = Callable[[str, int], object]  # a stage, such as "Reading", and how many more rows are done

EXAMPLES = 8


def no_progress(stage: str, rows: int) -> None:
    pass


@dataclass
class Outcome:
    report: ReadReport = field(default_factory=ReadReport)
    imported: int = 0
    known: int = 0  # imported before, or repeated within the file
    categories: Counter[str] = field(default_factory=Counter)
    unmatched_kinds: Counter[str] = field(default_factory=Counter)
    examples: list[dict[str, Any]] = field(default_factory=list)

    @property
    def skipped(self) -> int:
        """Every row that was not imported."""
        return self.known + self.report.skipped

    def summary(self) -> dict[str, Any]:
        return {
            "imported": self.imported,
            "skipped": self.skipped,
            "known": self.known,
            "unusable": self.report.skipped,
            "unit": self.report.unit,
            "skipped_lines": [line._asdict() for line in sorted(self.report.skipped_lines)],
            "columns": self.report.columns,
            "categories": dict(self.categories.most_common()),
            "unmatched_kinds": dict(self.unmatched_kinds.most_common(20)),
            "notes": self.report.notes,
        }
