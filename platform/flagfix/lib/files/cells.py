"""Text and identifiers, as they come out of a cell."""

import re

from flagfix.lib.files.numbers import is_blank
from flagfix.lib.text import clean_text

# A spreadsheet would run such text as a formula. Leading apostrophes count, so that the guard can be undone.
_FORMULA = re.compile(r"'*[=+\-@\t\r＝＋－＠]")


def guard_formula(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def read_text(cell: str, from_csv: bool) -> str:
    guarded = from_csv and cell.startswith("'") and _FORMULA.match(cell)
    return clean_text(cell[1:] if guarded else cell)


def read_id(cell: str) -> str:
    """An identifier, without the ".0" or the thousands separators that a spreadsheet gives whole numbers."""
    if cell.isascii() and cell.isalnum() and cell[0].isdigit():
        return cell
    text = clean_text(cell)
    if re.fullmatch(r"[1-9]\d{0,2}([, \xa0\u202f]\d{3})+|[1-9]\d{0,2}(\.\d{3}){2,}", text):
        return re.sub(r"\D", "", text)
    return "" if is_blank(text) else re.sub(r"^(\d+)[.,]0$", r"\1", text)
