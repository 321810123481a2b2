"""Check-ins: who was where, and when. Foursquare's and Gowalla's layouts, or any table like them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flagfix.files import limits
from flagfix.files.batches import Batch
from flagfix.files.cells import read_id
from flagfix.files.columns import Columns
from flagfix.files.options import ReadOptions, ReadReport
from flagfix.files.positions import POSITION_FIELDS, Positions
from flagfix.files.tables import Source
from flagfix.files.times import CLOCK_FIELD, Times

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
    count = 0
    for batch in columns.table.batches(report):
        count += len(batch.rows)
        limits.check_count(count, limits.MAX_CHECKINS, "rows")
        chunk = _chunk(batch, columns, positions, times, keyed)
        if len(chunk):
            yield chunk


def _chunk(batch: Batch, columns: Columns, positions: Positions, times: Times, keyed: bool) -> pd.DataFrame:
    batch, lat, lon = positions.read(batch)
    seconds, faults = times.read(batch, "time")
    users = _ids(batch.column(columns.found["user"]))
    venues = _ids(batch.column(columns.found.get("venue")))
    for index in np.flatnonzero(venues == ""):
        venues[index] = f"{lat[index]:.5f},{lon[index]:.5f}"
    chunk = pd.DataFrame(
        {"user": users, "venue": venues, "lat": lat, "lon": lon, "time": seconds}, batch.lines
    )
    if keyed:
        chunk["user_key"] = user_keys = pd.util.hash_array(users)
        chunk["key"] = _keys(batch, user_keys, venues, lat, lon, seconds)
    faults |= dict.fromkeys(np.flatnonzero(users == "").tolist(), "no user")
    for index, reason in sorted(faults.items()):
        columns.report.skip(batch.lines[index], reason)
    return chunk.drop(index=batch.lines[list(faults)]) if faults else chunk


def _ids(cells: list[str]) -> np.ndarray:
    codes, distinct = pd.factorize(np.array(cells, object))
    return np.array(list(map(read_id, distinct)), object)[codes]


def _keys(
    batch: Batch, keys: np.ndarray, venues: np.ndarray, lat: np.ndarray, lon: np.ndarray, seconds: np.ndarray
) -> np.ndarray:
    """A hash of user, place and time. With no time, the row's other cells tell two visits apart."""
    moments = np.nan_to_num(seconds).round().astype(np.int64).view(np.uint64)
    if len(undated := np.flatnonzero(np.isnan(seconds))):
        rows = ["\t".join(sorted(map(str.strip, batch.rows[index]))) for index in undated]
        moments[undated] = pd.util.hash_array(np.array(rows, object))
    for part in (
        pd.util.hash_array(venues),
        moments,
        *((degrees * 1e5).round().astype(np.int64).view(np.uint64) for degrees in (lat, lon)),
    ):
        keys = pd.util.hash_array(keys ^ part)
    return keys.view(np.int64)
