"""What the policies' benchmarks share: where people and tasks are, and a CPU clock."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from assign.simulate import City
from flagfix.lib.files.checkins import read_checkins

T = TypeVar("T")


def command_line(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--checkins", type=Path, metavar="F", help="default: a generated city")
    parser.add_argument("--seed", type=int, default=0)
    return parser


def load_city(path: Path | None) -> City:
    if path is None:
        return City.generate()
    rows = pd.concat(read_checkins(path))
    return City(rows["user"], rows["venue"], rows["lat"], rows["lon"], rows["time"], path.name)


def at_checkins(city: City, rng: np.random.Generator, count: int) -> dict[str, Any]:
    """Columns for people who stand where somebody checked in."""
    rows = rng.integers(len(city), size=count)
    return {"id": np.arange(count), "lat": city.lat[rows], "lon": city.lon[rows]}


def at_venues(city: City, rng: np.random.Generator, count: int) -> dict[str, Any]:
    """Columns for tasks at venues, all different unless the city has too few."""
    rows = np.resize(rng.permutation(city.venues), count)
    return {"id": np.arange(count), "lat": city.venue_lat[rows], "lon": city.venue_lon[rows]}


def timed(work: Callable[..., T], *arguments: Any, repeats: int = 1) -> tuple[T, float]:
    """The result, and the least CPU seconds that it took."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work(*arguments)
        seconds.append(time.process_time() - start)
    return result, min(seconds)
