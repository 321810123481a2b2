"""Check-ins: who was where, and when. Foursquare's and Gowalla's layouts, or any table like them."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import pandas as pd

from flagfix.lib.files import limits
from flagfix.lib.files.batches import Batch
from flagfix.lib.files.cells import read_id
from flagfix.lib.files.columns import Columns
from flagfix.lib.files.options import ReadOptions, ReadReport
from flagfix.lib.files.positions import POSITION_FIELDS, Positions
from flagfix.lib.files.tables import Source
from flagfix.lib.files.times import CLOCK_FIELD, Times

CHECKIN_FIELDS = {
    "user": (
        "(user|person|volunteer|member|visitor|device|account)(id|no|number|key)|uid|iduser",
        "user(name)?|person|volunteer|member|visitor|usuario|utilisateur|nutzer|benutzer|користувач",
    ),
    "venue": (
        "(venue|poi|loc|location|place|spot|business)(id|no|number|key)|[vlp]id",
        "(venue|poi|place|spot|location|loc)(name)?",
    ),
    "time": (
        "(utc|gmt)(date)?time(stamp)?|(date)?time(stamp)?(utc|gmt)",
        "(checkin|local)?(date|time|datetime|timestamp)|(created|checkedin|visited|seen)(at)?|ts",
        "datum|fecha|дата|when|day",
    ),
    **CLOCK_FIELD,
    **POSITION_FIELDS,
}


def read_checkins(
    path: Source, options: ReadOptions | None = None, report: ReadReport | None = None, *, keyed: bool = False
) -> Iterator[pd.DataFrame]:
    """Chunks of user, venue, lat, lon and time (Unix seconds, NaN if unknown), indexed by line.

    Rows that cannot be used go into `report`. Without a venue column, the position names the venue.
    `keyed` adds `user_key` and `key`: 64-bit numbers that are the same for that user or check-in in any file.
    """
    report = report or ReadReport()
    columns = Columns(path, CHECKIN_FIELDS, options or ReadOptions(), report)
    if not columns.table.names:
        return
    positions = Positions(columns)
    times = Times(columns, positions, "time")
    if columns.infer("user") is None:
        raise columns.missing("the user", "--column user=NAME")
    columns.infer("venue")
    columns.table.check_rows(limits.MAX_CHECKINS)
    count = 0
    for batch in columns.table.batches(report):
        count += len(batch)
        limits.check_count(count, limits.MAX_CHECKINS, "rows")
        chunk = _chunk(batch, columns, positions, times, keyed)
        if len(chunk):
            yield chunk


def _chunk(batch: Batch, columns: Columns, positions: Positions, times: Times, keyed: bool) -> pd.DataFrame:
    batch, lat, lon = positions.read(batch)
    seconds, faults = times.read(batch, "time")
    users = _Ids(batch.column(columns.found["user"]))
    venues = _Ids(batch.column(columns.found.get("venue")))
    chunk = {"user": users.names(), "venue": venues.names(), "lat": lat, "lon": lon, "time": seconds}
    for index in venues.blank():
        chunk["venue"][index] = f"{lat[index]:.5f},{lon[index]:.5f}"
    if keyed:
        chunk["user_key"] = users.hashes()
        chunk["key"] = _key(
            chunk["user_key"], venues.hashes(), _moments(batch, seconds), *map(_metre, (lat, lon))
        )
    faults |= dict.fromkeys(users.blank(), "no user")
    for index, reason in sorted(faults.items()):
        columns.report.skip(batch.lines[index], reason)
    frame = pd.DataFrame(chunk, batch.lines)
    return frame.drop(index=batch.lines[list(faults)]) if faults else frame


class _Ids:
    """A column of identifiers. Each distinct one is cleaned and hashed once."""

    def __init__(self, cells: list[str]) -> None:
        self._codes, self._distinct = pd.factorize(np.fromiter(cells, object, len(cells)))
        if not "".join(self._distinct).isdecimal():
            self._distinct = np.array(list(map(read_id, self._distinct)), object)

    def names(self) -> np.ndarray:
        return self._distinct[self._codes]

    def hashes(self) -> np.ndarray:
        return pd.util.hash_array(self._distinct, categorize=False)[self._codes]

    def blank(self) -> list[int]:
        return np.flatnonzero((self._distinct == "")[self._codes]).tolist()


def _moments(batch: Batch, seconds: np.ndarray) -> np.ndarray:
    """With no time, the row's other cells tell two visits apart."""
    moments = np.nan_to_num(seconds).round().astype(np.int64).view(np.uint64)
    if (undated := np.isnan(seconds)).any():
        rows = ["\t".join(sorted(map(str.strip, row))) for row in batch.select(undated).rows]
        moments[undated] = pd.util.hash_array(np.array(rows, object), categorize=False)
    return moments


def _metre(degrees: np.ndarray) -> np.ndarray:
    """To about a metre, since a spreadsheet drops a position's last digits."""
    return (degrees * 1e5).round().astype(np.int64).view(np.uint64)


def _key(*parts: np.ndarray) -> np.ndarray:
    return reduce(lambda key, part: pd.util.hash_array(key) ^ part, parts).view(np.int64)
