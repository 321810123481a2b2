"""The command-line options of every command that reads a table."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Iterable, Mapping
from typing import Any

from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadOptions


def add_reading_arguments(parser: ArgumentParser, fields: Iterable[str], default_zone: str) -> None:
    """`default_zone` is in words, for the help."""
    group = parser.add_argument_group("reading the file, where it leaves doubt")
    add = group.add_argument
    add(
        "--column",
        action="append",
        default=[],
        metavar="FIELD=NAME",
        help=f"a column's name or number, or nothing for none. Fields: {', '.join(fields)}",
    )
    add("--crs", help="the coordinate system of positions that are not degrees, such as EPSG:2056")
    add("--swap", action=BooleanOptionalAction, help="whether latitude and longitude are swapped")
    order = group.add_mutually_exclusive_group().add_argument
    order("--day-first", action="store_const", const=True, help="01/02/2024 is 1 February")
    order("--month-first", action="store_const", const=False, dest="day_first", help="it is 2 January")
    add("--time-zone", help=f"of times with no offset (default: {default_zone})")
    add("--encoding", help="such as cp1251")
    add("--separator", help="one character, or the word tab or space")
    add("--sheet", help="the name of a workbook's sheet")


def reading_options(given: Mapping[str, Any], default_zone: str) -> ReadOptions:
    return ReadOptions(
        columns=pairs(given["column"], "--column lat=Latitude"),
        crs=given["crs"] or None,
        swap=given["swap"],
        day_first=given.get("day_first"),
        time_zone=given.get("time_zone") or default_zone,
        encoding=given["encoding"] or None,
        separator=given["separator"] or None,
        sheet=given["sheet"] or None,
    )


def pairs(texts: Iterable[str], example: str) -> dict[str, str]:
    """From KEY=VALUE texts."""
    found = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise FileError(f"“{text}” needs an equals sign, as in {example}.")
        found[name.strip()] = value.strip()
    return found
