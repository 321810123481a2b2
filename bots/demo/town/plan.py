"""Where a town's people live and go, and what is wrong in its streets: generated, or read from files."""

import itertools
import math
import random
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from flagfix.lib.files.checkins import read_checkins
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.options import ReadReport
from flagfix.lib.files.problems import guess_category, read_problems

Point = tuple[float, float]  # latitude, longitude
Line = tuple[str, list[Point]]  # a "road", "park" or "river" to draw

KM_PER_DEGREE = 111.195
CENTRE: Point = (52.04, -0.76)
HALF_WIDTH_KM, HALF_HEIGHT_KM, BLOCK_KM = 1.8, 1.5, 0.3
LONGEST_WORDS = 1000  # A caption holds 1,024 characters.
LONGEST_TRAIL = 200
WORDS = {
    "litter": ["Bags of rubbish left by the bench", "Broken glass on the path", "The bin has overflowed"],
    "graffiti": ["Fresh tags on the bus shelter", "Paint on the school wall", "Stickers all over the sign"],
    "pothole": ["A deep hole in the cycle lane", "The road is breaking up at the crossing"],
    "streetlight": ["This lamp has been out all week", "The light flickers all night"],
}


@dataclass(frozen=True)
class Trouble:
    """Something in the street that a neighbour will flag."""

    place: Point
    category: str  # a slug
    words: str


@dataclass(frozen=True)
class Resident:
    home: Point
    trail: tuple[Point, ...]  # where they go, in order


@dataclass
class Plan:
    residents: list[Resident]
    troubles: list[Trouble]
    lines: list[Line] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what the readers assumed or skipped


def shifted(point: Point, east_km: float, north_km: float) -> Point:
    lat = max(-89.0, min(point[0] + north_km / KM_PER_DEGREE, 89.0))
    lon = point[1] + east_km / (KM_PER_DEGREE * math.cos(math.radians(lat)))
    return round(lat, 6), round((lon + 180) % 360 - 180, 6)


def scattered(point: Point, km: float, dice: random.Random) -> Point:
    angle, distance = dice.uniform(0, math.tau), km * math.sqrt(dice.random())
    return shifted(point, distance * math.cos(angle), distance * math.sin(angle))


def invent_trouble(place: Point, dice: random.Random) -> Trouble:
    category = dice.choices(list(WORDS), weights=[5, 3, 1, 1])[0]
    return Trouble(place, category, dice.choice(WORDS[category]))


def make_plan(
    checkins: Path | None,
    problems: Path | None,
    *,
    residents: int,
    limit: int | None,
    categories: Collection[str],
    dealt: list[str],
    dice: random.Random,
) -> Plan:
    """Whichever file is missing is made up around the other. `dealt` is for kinds that fit no category."""
    plan = Plan([], [])
    if problems:
        plan.troubles = list(itertools.islice(_read_troubles(problems, plan, categories, dealt, dice), limit))
        if not plan.troubles:
            raise FileError(f"{problems} holds no problem with a position.")
    if checkins:
        plan.residents = _read_residents(checkins, plan, residents, dice)
    places = [each.place for each in plan.troubles] or [at for each in plan.residents for at in each.trail]
    if not places:
        plan.lines, places = _generated_lines(), [_on_a_road(dice) for _ in range(400)]
    if not checkins:
        homes = [scattered(dice.choice(places), 0.15, dice) for _ in range(residents)]
        plan.residents = [Resident(home, (scattered(home, 1, dice), home)) for home in homes]
    if not problems:
        spots = [scattered(dice.choice(places), 0.03, dice) for _ in range(limit or 400)]
        plan.troubles = [invent_trouble(spot, dice) for spot in spots]
    return plan


def _read_troubles(
    path: Path, plan: Plan, categories: Collection[str], dealt: list[str], dice: random.Random
) -> Iterator[Trouble]:
    report = ReadReport()
    try:
        for row in read_problems(path, report=report):
            category = guess_category(row.kind, categories) or dice.choice(dealt)
            yield Trouble((row.lat, row.lon), category, (row.description or row.kind)[:LONGEST_WORDS])
    finally:
        _note_skipped(plan, path, report)


def _read_residents(path: Path, plan: Plan, count: int, dice: random.Random) -> list[Resident]:
    """A sample of the file's users. Each lives at the venue that they visit most."""
    report = ReadReport()
    chunks = list(read_checkins(path, report=report))
    if not chunks:
        raise FileError(f"{path} holds no check-in with a user and a position.")
    _note_skipped(plan, path, report)
    checkins = pd.concat(chunks).sort_values("time", kind="stable")
    users = list(checkins["user"].unique())
    if len(users) < count:
        plan.notes.append(f"{path.name} has {len(users)} users, so the town has that many volunteers.")
    chosen = checkins[checkins["user"].isin(dice.sample(users, min(count, len(users))))]
    return [_resident(visits) for _, visits in chosen.groupby("user", sort=False)]


def _resident(visits: pd.DataFrame) -> Resident:
    places = list(zip(visits["lat"].tolist(), visits["lon"].tolist(), strict=True))
    favourite = visits["venue"].value_counts(sort=False).idxmax()
    return Resident(places[visits["venue"].tolist().index(favourite)], tuple(places[:LONGEST_TRAIL]))


def _note_skipped(plan: Plan, path: Path, report: ReadReport) -> None:
    if report.skipped:
        line, reason = report.skipped_lines[0]
        plan.notes.append(f"{path.name}: skipped {report.skipped}, first {report.unit} {line} ({reason}).")


def street_grid(centre: Point, half_width_km: float, half_height_km: float) -> list[Line]:
    wide, high = half_width_km, half_height_km
    ends = [((east, -high), (east, high)) for east in _roads(wide)]
    ends += [((-wide, north), (wide, north)) for north in _roads(high)]
    return [("road", [shifted(centre, *start), shifted(centre, *end)]) for start, end in ends]


def _roads(half_km: float) -> list[float]:
    count = round(half_km / BLOCK_KM)
    return [step * BLOCK_KM for step in range(-count, count + 1)]


def _on_a_road(dice: random.Random) -> Point:
    if dice.random() < 0.5:
        return shifted(CENTRE, dice.choice(_roads(HALF_WIDTH_KM)), dice.uniform(-1, 1) * HALF_HEIGHT_KM)
    return shifted(CENTRE, dice.uniform(-1, 1) * HALF_WIDTH_KM, dice.choice(_roads(HALF_HEIGHT_KM)))


def _generated_lines() -> list[Line]:
    def line(kind: str, *corners: tuple[float, float]) -> Line:
        return kind, [shifted(CENTRE, east, north) for east, north in corners]

    return [
        line("park", (-1.2, 0.3), (-0.3, 0.3), (-0.3, 0.9), (-1.2, 0.9)),
        line("park", (0.6, -1.2), (1.2, -1.2), (1.2, -0.6), (0.6, -0.6)),
        line("river", *((3 + 0.35 * math.sin(step / 4), step / 4) for step in range(-24, 25))),
        line("road", (-5, 0), (5, 0)),
        *street_grid(CENTRE, HALF_WIDTH_KM, HALF_HEIGHT_KM),
    ]
