"""Turn a caller's sequences into checked arrays, or say which one is wrong."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np

from assign.errors import InputError

LARGEST_COUNT = 2**31 - 1


@dataclass(frozen=True)
class Column:
    """The rules for a numeric column. One with a default may be left out or have gaps (None or NaN)."""

    default: float | None = None
    low: float = -np.inf
    high: float = np.inf
    whole: bool = False

    def read(self, label: str, given: Any, rows: int) -> np.ndarray:
        is_unknown_by_default = self.default is not None and np.isnan(self.default)
        kind = np.int64 if self.whole and not is_unknown_by_default else np.float64
        if given is None and self.default is not None:
            return np.full(rows, self.default, kind)
        values = numbers(label, given)
        if values.ndim == 0:
            values = np.full(rows, values)
        if values.shape != (rows,):
            raise InputError(f"{label} must hold one value for each of {rows} rows, not shape {values.shape}")
        fine = (values >= self.low) & (values <= self.high)
        if self.whole:
            fine &= values == np.floor(values)
        if not fine.all():
            self._fill_gaps(label, values, fine)
        return values.astype(kind, copy=False)

    def _fill_gaps(self, label: str, values: np.ndarray, fine: np.ndarray) -> None:
        if self.default is not None:
            gaps = np.isnan(values)
            values[gaps] = self.default
            fine = fine | gaps
        if not fine.all():
            row = int(fine.argmin())
            kind = "a whole number" if self.whole else "a number"
            raise InputError(
                f"{label} must be {kind} from {self.low:g} to {self.high:g}, but row {row} is {values[row]:g}"
            )


def numbers(label: str, given: Any) -> np.ndarray:
    try:
        if _holds_times(given):
            raise TypeError("give times as Unix seconds, not as dates or durations")
        return np.array(given, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{label} must hold numbers: {error}") from None


def _holds_times(given: Any) -> bool:
    """NumPy would read them as counts of their own unit, which may be days or nanoseconds."""
    if isinstance(given, list | tuple):
        given = next((each for each in given if each is not None), None)
    kind = getattr(getattr(given, "dtype", None), "kind", None)
    return kind in ("M", "m") or isinstance(given, date | timedelta)


def number_rows(label: str, given: Any, rows: int) -> np.ndarray:
    """A matrix of finite numbers with `rows` rows. A flat sequence is one number a row."""
    values = numbers(label, given)
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or len(values) != rows or not np.isfinite(values).all():
        raise InputError(f"{label} must hold {rows} equally long rows of finite numbers")
    return values


def identifiers(label: str, given: Any) -> np.ndarray:
    """Ids are all whole numbers or all strings."""
    try:
        ids = np.array(given)
        if ids.dtype == object:
            ids = np.array(ids.tolist())
    except ValueError:
        ids = np.array(None)
    if ids.ndim == 1 and ids.dtype.kind == "f" and np.isfinite(ids).all() and (ids == np.floor(ids)).all():
        ids = ids.astype(np.int64)
    if ids.ndim != 1 or ids.dtype.kind not in "iuU":
        raise InputError(f"{label} must be a flat sequence of whole numbers or of strings")
    return ids


def flags(label: str, given: Any, rows: int | None = None) -> np.ndarray:
    values = numbers(label, given)
    if values.ndim != 1 or not ((values == 0) | (values == 1)).all():
        raise InputError(f"{label} must be a flat sequence of True and False")
    if rows is not None and len(values) != rows:
        raise InputError(f"{label} must hold {rows} values, not {len(values)}")
    return values.astype(bool)
