"""What goes into a policy and what comes out: columns of equal length."""

from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from assign.columns import LARGEST_COUNT, Column, identifiers, number_rows
from assign.distance import km_between, km_to_line, unit_vectors
from assign.errors import InputError
from assign.week import HOURS_IN_WEEK

_POSITION = {
    "lat": Column(low=-90, high=90),
    "lon": Column(low=-180, high=180),
    "radius_km": Column(np.inf, low=0),
}
_LABEL = Column(0, low=0, high=2**53, whole=True)


class _Table:
    """Rows with a unique id and a position. A single number stands for a whole column."""

    COLUMNS: ClassVar[dict[str, Column]]
    _MATRICES: ClassVar[tuple[str, ...]] = ()
    id: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    radius_km: np.ndarray

    def __init__(self, **given: Any) -> None:
        table = type(self).__name__
        if unknown := given.keys() - self.COLUMNS.keys() - {"id"}:
            known = ", ".join(["id", *self.COLUMNS, *self._MATRICES])
            raise InputError(f"{table} has no column {min(unknown)!r}; it has {known}")
        for name in ("id", "lat", "lon"):
            if given.get(name) is None:
                raise InputError(f"{table}.{name} is required")
        self.id = identifiers(f"{table}.id", given["id"])
        self._by_id = np.argsort(self.id, kind="stable")
        ordered = self.id[self._by_id]
        if (repeated := ordered[1:] == ordered[:-1]).any():
            raise InputError(f"{table}.id holds {ordered[repeated.argmax()].item()!r} more than once")
        for name, column in self.COLUMNS.items():
            setattr(self, name, column.read(f"{table}.{name}", given.get(name), len(self.id)))

    def __len__(self) -> int:
        return len(self.id)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)} rows>"

    @cached_property
    def xyz(self) -> np.ndarray:
        """Positions on the unit sphere."""
        return unit_vectors(self.lat, self.lon)

    def rows_of(self, ids: np.ndarray) -> np.ndarray:
        """The row of each id, or -1 for an id that is not in the table."""
        if not len(self) or not len(ids):
            return np.full(len(ids), -1)
        rows = self._by_id[np.minimum(np.searchsorted(self.id, ids, sorter=self._by_id), len(self) - 1)]
        return np.where(self.id[rows] == ids, rows, -1)

    def take(self, rows: Any) -> Self:
        """A table of the rows that an index array, mask or slice picks."""
        return type(self)(**{name: values[rows] for name, values in self._columns().items()})

    def replace(self, **columns: Any) -> Self:
        """A table like this one, with some columns changed."""
        return type(self)(**self._columns() | columns)

    def _columns(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in ("id", *self.COLUMNS)}


class Volunteers(_Table):
    """People who may be asked: `id`, `lat`, `lon`, and optional columns.

    `capacity` is the offers they may still get, `radius_km` how far they go, `recent_offers` the offers
    they got in the last 24 hours, and `profile` a row of numbers each, for policies that seek diversity.
    `known_free` says that they have named this hour as a free one, so that it need not be learned.
    `trip_lat` and `trip_lon` are the other end of a trip that is under way. Distance and radius are then
    measured to the line between the two ends.
    """

    COLUMNS = _POSITION | {
        "capacity": Column(1, low=0, high=LARGEST_COUNT, whole=True),
        "reputation": Column(0.5, low=0, high=1),
        "recent_offers": Column(0, low=0, high=LARGEST_COUNT),
        "known_free": Column(0, low=0, high=1, whole=True),
        "trip_lat": Column(np.nan, low=-90, high=90),
        "trip_lon": Column(np.nan, low=-180, high=180),
    }
    _MATRICES = ("profile",)
    capacity: np.ndarray
    reputation: np.ndarray
    recent_offers: np.ndarray
    known_free: np.ndarray
    trip_lat: np.ndarray
    trip_lon: np.ndarray

    def __init__(self, *, profile: Any = None, **columns: Any) -> None:
        super().__init__(**columns)
        self.profile = None if profile is None else number_rows("Volunteers.profile", profile, len(self))
        self.on_trip = ~np.isnan(self.trip_lat)
        if (half_given := self.on_trip == np.isnan(self.trip_lon)).any():
            raise InputError(
                f"Volunteers.trip_lat and trip_lon go together, but row {half_given.argmax()} has only one"
            )

    @cached_property
    def trip_xyz(self) -> np.ndarray:
        """The other end of each one's trip. With no trip, it is where they stand."""
        return np.where(self.on_trip[:, None], unit_vectors(self.trip_lat, self.trip_lon), self.xyz)

    def km_to(self, points: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
        """From the volunteers in `rows`, or from their trips, to unit vectors. The two broadcast."""
        if self.on_trip[rows].any():
            return km_to_line(self.xyz[rows], self.trip_xyz[rows], points)
        return km_between(self.xyz[rows], points)

    def _columns(self) -> dict[str, np.ndarray]:
        return super()._columns() | ({} if self.profile is None else {"profile": self.profile})


class Tasks(_Table):
    """Things to be done: `id`, `lat`, `lon`, and optional columns.

    `entropy` is LE / MaxLE, `deadline` is in Unix seconds (infinite for none), `places` is the number of
    volunteers needed, and `local_hour` and `local_weekday` (0 is Monday) are the time at the task, or NaN.
    `asked` is the offers made for it so far; left out, it is the number of its pairs in `exclude`.
    """

    COLUMNS = _POSITION | {
        "entropy": Column(0, low=0, high=1),
        "deadline": Column(np.inf),
        "campaign": _LABEL,
        "category": _LABEL,
        "places": Column(1, low=0, high=LARGEST_COUNT, whole=True),
        "local_hour": Column(np.nan, low=0, high=24),
        "local_weekday": Column(np.nan, low=0, high=6, whole=True),
        "asked": Column(np.nan, low=0, high=LARGEST_COUNT),
    }
    entropy: np.ndarray
    deadline: np.ndarray
    campaign: np.ndarray
    category: np.ndarray
    places: np.ndarray
    local_hour: np.ndarray
    local_weekday: np.ndarray
    asked: np.ndarray

    @cached_property
    def hour_of_week(self) -> np.ndarray:
        """From Monday 00:00, or -1 where the weekday or the hour is unknown."""
        return np.fmax((24 * self.local_weekday + np.floor(self.local_hour)) % HOURS_IN_WEEK, -1).astype(int)


class Offers:
    """Pairs of ids in asking or visiting order. Columns that the policy does not have are None.

    `chance` is the estimated chance of finishing, `reason` says in plain English why the volunteer was
    chosen, `cost` is their pay, and `context` is a row of numbers to hand back to `Policy.observe`.
    """

    def __init__(
        self,
        task: Any = (),
        volunteer: Any = (),
        *,
        km: Any = None,
        chance: Any = None,
        reason: Any = None,
        cost: Any = None,
        context: Any = None,
    ) -> None:
        self.task = identifiers("Offers.task", task)
        self.volunteer = identifiers("Offers.volunteer", volunteer)
        rows = len(self.task)
        self.reason = None if reason is None else np.array(reason, dtype=object)
        for name, values in (("volunteer", self.volunteer), ("reason", self.reason)):
            if values is not None and values.shape != (rows,):
                raise InputError(f"Offers.{name} must hold one value for each of {rows} offers")
        self.km = None if km is None else Column(low=0).read("Offers.km", km, rows)
        self.chance = None if chance is None else Column(low=0, high=1).read("Offers.chance", chance, rows)
        self.cost = None if cost is None else Column(low=0).read("Offers.cost", cost, rows)
        self.context = None if context is None else number_rows("Offers.context", context, rows)

    def __len__(self) -> int:
        return len(self.task)

    def __repr__(self) -> str:
        return f"Offers(task={self.task!r}, volunteer={self.volunteer!r})"

    def take(self, rows: Any) -> "Offers":
        """The offers that an index array, mask or slice picks."""
        return Offers(**{name: values[rows] for name, values in vars(self).items() if values is not None})
