"""Email addresses and phone numbers, as people type them into cells and as spreadsheets then change them."""

import re
import unicodedata
from decimal import Decimal
from typing import NamedTuple

from flagfix.lib.emails import read_email
from flagfix.lib.errors import Refused
from flagfix.lib.files.cells import read_id
from flagfix.lib.files.columns import fold
from flagfix.lib.files.numbers import is_blank
from flagfix.lib.phones import read_phone

LONGEST_CELL = 500
_EMAIL = re.compile(r"""[^\s<>()\[\],;:"“”/|@]+@[^\s<>()\[\],;:"“”/|?]+""")
_NUMBER = re.compile(r"\(?\+?\(?\d[\d ().\-‐-―]{4,}\d")
_SCIENTIFIC = re.compile(r"(\d[.,]?\d*)e\+?(\d\d?)", re.IGNORECASE)
_DATE_OR_DECIMAL = re.compile(
    r"\d{4}[-./]\d\d?[-./]\d\d?\b|\d\d?[-./]\d\d?[-./]\d{4}\b|-?\d{1,3}[.,]\d+(,|$)"
)
_NOTHING = re.compile(r"\W*((no|none|not|sin|нема\w*|ні|tb[cad]|unknown|ninguno|n/?a)\b[^@\d]*|0|x)?")


class Phone(NamedTuple):
    number: str  # in international form
    was_local: bool = False  # so its country was assumed
    lost_its_plus: bool = False


def says_nothing(cell: str) -> bool:
    """Empty, or words such as "no email"."""
    return is_blank(cell) or bool(_NOTHING.fullmatch(fold(cell)))


def emails_in(cell: str) -> list[str]:
    """The valid ones, in lower case, from `a@b.org`, `Name <a@b.org>`, `mailto:` or a list of them."""
    if "@" not in cell:
        return []
    text = re.sub("[\u200b-\u200f]", "", cell[:LONGEST_CELL])
    found = (each.strip("'.").lower() for each in _EMAIL.findall(text))
    return list(dict.fromkeys(filter(_is_email, found)))


def _is_email(text: str) -> bool:
    try:
        read_email(text)
    except Refused:
        return False
    return "." in text.rpartition("@")[2]


def name_beside_email(cell: str) -> str:
    """The name in `Name <a@b.org>`."""
    found = re.match(r"([^@<(]*)[<(][^<(]*@", cell[:LONGEST_CELL])
    return found[1].strip(" \"'") if found else ""


def without_contacts(cell: str) -> str:
    return _NUMBER.sub("", _EMAIL.sub("", cell[:LONGEST_CELL])).replace("mailto:", "").strip(' <>()",;:')


def looks_like_phone(cell: str) -> bool:
    cell = cell.strip(" '")[:LONGEST_CELL]
    if _SCIENTIFIC.fullmatch(cell):
        return True
    if "@" in cell or _DATE_OR_DECIMAL.match(cell) or sum(map(str.isalpha, cell)) > 12:
        return False
    return any(7 <= sum(map(str.isdigit, each)) <= 15 for each in _NUMBER.findall(read_id(cell)))


def holds_contact(cell: str) -> bool:
    return bool(emails_in(cell)) or looks_like_phone(cell)


def phones_in(cell: str, country: str) -> list[Phone]:
    """At least one. Raises `Refused` with the cause if there is none."""
    text = read_id(unicodedata.normalize("NFKC", cell[:LONGEST_CELL]).strip(" '"))
    if short := _SCIENTIFIC.fullmatch(text):
        if sum(map(str.isdigit, short[1])) <= int(short[2]):
            raise Refused(
                "rounded", "the spreadsheet has rounded the phone number (format its column as text)"
            )
        text = f"{Decimal(text.replace(',', '.')):.0f}"
    text = re.sub(r"^(\d{2,5})/(?=\d)", r"\1 ", _EMAIL.sub("", text))  # A slash may follow an area code.
    typed = _NUMBER.findall(text)
    if phones := [phone for each in typed if (phone := _phone(each, country))]:
        return phones
    if typed and not country and "+" not in text:
        raise Refused("no_country", "the phone number has no country code (set --country)")
    raise Refused("bad_phone", "the phone number is not a whole one")


def _phone(typed: str, country: str) -> Phone | None:
    import phonenumbers  # Slow to load.

    typed = re.sub(r"^00(?=[1-9])", "+", typed)
    try:
        return Phone(read_phone(typed, country), was_local="+" not in typed)
    except Refused:
        pass
    # A spreadsheet takes +380501234567 for a number, and drops the plus.
    try:
        if (
            typed.isdigit()
            and len(typed) > 10
            and phonenumbers.is_valid_number(phonenumbers.parse(f"+{typed}"))
        ):
            return Phone(f"+{typed}", lost_its_plus=True)
    except phonenumbers.NumberParseException:
        pass
    return None


def is_landline(number: str) -> bool:
    """False where a country's numbers do not show it, as in North America."""
    import phonenumbers

    return phonenumbers.number_type(phonenumbers.parse(number)) == phonenumbers.PhoneNumberType.FIXED_LINE
