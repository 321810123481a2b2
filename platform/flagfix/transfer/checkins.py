"""Check-ins become visits to cells, and the cells' location entropy.

The whole file is first read onto disk, sorted into shares of the map, so a refused file stores nothing.
Each share is then counted in a short transaction of its own. That bounds memory, lets the bot write in
between, and leaves an interrupted import in a state that running it again completes.
"""

import tempfile
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from functools import lru_cache
from typing import IO, Any

import numpy as np
import pandas as pd
import shapely
from scipy.special import entr

from flagfix import clock
from flagfix.campaigns.models import Campaign
from flagfix.geo import areas
from flagfix.geo.cells import cell_of
from flagfix.geo.models import Cell, Visit
from flagfix.geo.visits import CELLS_PER_QUERY
from flagfix.lib.files.checkins import read_checkins
from flagfix.lib.files.options import ReadOptions
from flagfix.lib.files.tables import Source
from flagfix.transfer.bulk import import_turn, insert
from flagfix.transfer.models import CheckinKeys
from flagfix.transfer.outcome import EXAMPLES, Outcome, Progress, no_progress

SHARES = 16  # stored keys are filed by share, so this cannot change
RECORD = np.dtype([("key", "<i8"), ("cell", "<i8"), ("user", "<u8")])
VISITOR = "import:"  # then a hash of the file's name for the user

_VENUES_REMEMBERED = 100_000
_ADD_TO_VISIT = (
    "ON CONFLICT (cell, visitor) DO UPDATE "
    "SET count = stored.count + excluded.count, last_seen_at = excluded.last_seen_at"
)


def import_checkins(
    path: Source,
    options: ReadOptions | None = None,
    *,
    campaign: Campaign | None = None,
    dry_run: bool = False,
    progress: Progress = no_progress,
) -> Outcome:
    """Count a file's check-ins, each once however often it is imported. `campaign` limits the area."""
    outcome = Outcome()
    area = areas.prepare(campaign.area) if campaign and campaign.area else None
    find_cell = lru_cache(_VENUES_REMEMBERED)(cell_of)
    with tempfile.TemporaryFile() as file:
        spool = _Spool(file)
        for chunk in read_checkins(path, options, outcome.report, keyed=True):
            progress("Reading", len(chunk))
            if area:
                inside = shapely.intersects_xy(area, chunk["lon"], chunk["lat"])
                for line in chunk.index[~inside]:
                    outcome.report.skip(line, f"outside the area of {campaign}")
                chunk = chunk[inside]
            outcome.examples = outcome.examples or _examples(chunk)
            spool.add(_records(chunk, find_cell))
        for share, records in spool.shares():
            with import_turn():
                added = _count_share(share, records, dry_run)
            outcome.imported += added
            outcome.known += len(records) - added
            progress("Checking" if dry_run else "Storing", len(records))
    return outcome


class _Spool:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._bounds: list[np.ndarray] = []  # for each write, the offset at which each share starts

    def add(self, records: np.ndarray) -> None:
        shares = (pd.util.hash_array(records["cell"]) % SHARES).astype(np.uint8)
        starts = np.concatenate([[0], np.bincount(shares, minlength=SHARES).cumsum()])
        self._bounds.append(self._file.tell() + starts * RECORD.itemsize)
        self._file.write(records[shares.argsort(kind="stable")].tobytes())

    def shares(self) -> Iterator[tuple[int, np.ndarray]]:
        for share in range(SHARES):
            if data := b"".join(self._read(*bounds[share : share + 2]) for bounds in self._bounds):
                yield share, np.frombuffer(data, RECORD)

    def _read(self, start: int, end: int) -> bytes:
        self._file.seek(start)
        return self._file.read(end - start)


def _records(chunk: pd.DataFrame, find_cell: Callable[[float, float], int]) -> np.ndarray:
    codes, places = pd.factorize(chunk["lat"].to_numpy() + 1j * chunk["lon"].to_numpy())
    cells = np.array(list(map(find_cell, places.real.tolist(), places.imag.tolist())), np.int64)
    records = np.empty(len(chunk), RECORD)
    records["key"] = chunk["key"]
    records["cell"] = cells[codes]
    records["user"] = chunk["user_key"]
    return records


def _examples(chunk: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"line": line, "user": user, "venue": venue, "lat": lat, "lon": lon}
        | {"time": None if np.isnan(time) else datetime.fromtimestamp(time, UTC)}
        for line, user, venue, lat, lon, time, *_ in chunk.head(EXAMPLES).itertuples()
    ]


def _count_share(share: int, records: np.ndarray, dry_run: bool) -> int:
    """Add the share's new check-ins to their visits, and return how many there were."""
    checkins = pd.DataFrame(records).drop_duplicates("key")
    codes, users = pd.factorize(checkins["user"].to_numpy(), sort=True)
    checkins["visitor"] = pd.Categorical.from_codes(
        codes, [f"{VISITOR}{user:016x}" for user in users.tolist()]
    )
    stored = _stored_visits(checkins["cell"].unique().tolist())
    packed = CheckinKeys.objects.filter(share=share).values_list("keys", flat=True).first()
    keys = np.frombuffer(packed or b"", RECORD["key"])
    is_new = ~checkins["key"].isin(keys).to_numpy()
    if not is_new.all():  # a check-in whose visit was deleted may be counted again
        pairs = pd.MultiIndex.from_frame(checkins[["cell", "visitor"]])
        is_new |= ~pairs.isin(pd.MultiIndex.from_frame(stored[["cell", "visitor"]]))
    new = checkins[is_new]
    if len(new) and not dry_run:
        _add_visits(new.groupby(["visitor", "cell"], observed=True).size().reset_index(name="count"), stored)
        CheckinKeys(share, pd.unique(np.concatenate([keys, new["key"]])).astype(keys.dtype).tobytes()).save()
    return len(new)


def _stored_visits(cells: list[int]) -> pd.DataFrame:
    columns = ("cell", "visitor", "count")
    rows: list[tuple[Any, ...]] = []
    for start in range(0, len(cells), CELLS_PER_QUERY):
        rows += Visit.objects.filter(cell__in=cells[start : start + CELLS_PER_QUERY]).values_list(*columns)
    return pd.DataFrame(rows, columns=columns).astype({"cell": np.int64, "count": np.int64})


def _add_visits(added: pd.DataFrame, stored: pd.DataFrame) -> None:
    """Visits are dated by the import, since nothing keeps when a check-in was made."""
    may_exist = any(visitor.startswith(VISITOR) for visitor in stored["visitor"].unique())
    insert(
        Visit,
        {name: added[name].tolist() for name in added},
        {"last_seen_at": clock.now()},
        _ADD_TO_VISIT if may_exist else "",  # looking for conflicts doubles PostgreSQL's work
    )
    if len(stored):
        added = pd.concat([stored, added]).groupby(["cell", "visitor"], as_index=False).sum()
    _store_entropy(added["cell"].to_numpy(), added["count"].to_numpy())


def _store_entropy(cell: np.ndarray, count: np.ndarray) -> None:
    """As `geo.visits.refresh_entropy`, for thousands of cells at once. Each row is one visitor's count."""
    cells, where = np.unique(cell, return_inverse=True)
    entropy = np.abs(np.bincount(where, entr(count / np.bincount(where, count)[where])))
    insert(
        Cell,
        {"id": cells.tolist(), "entropy": entropy.tolist(), "visitors": np.bincount(where).tolist()},
        {},
        "ON CONFLICT (id) DO UPDATE SET entropy = excluded.entropy, visitors = excluded.visitors",
    )
