"""What the experiments that go period by period share: who is about, and what became of each offer."""

import numpy as np

from assign.options import Option
from assign.simulate.city import City
from assign.simulate.experiment import Metric, Trial
from assign.tables import Offers, Tasks

PLACES = Option("places", int, 1, "Different volunteers needed for each task.", 1, 100)
DELAY = Option("delay_minutes", float, 0.0, "The mean time to answer. Above 0, answers overlap.", 0, 1e6)
METRICS = (
    Metric("offers_per_task", "Offers per task", 2),
    Metric("travel_km", "Mean distance (km)", 2),
    Metric("busiest_share", "Busiest volunteer's share"),
)


def checkins_during(city: City, start: float, seconds: float) -> np.ndarray:
    """Rows of the check-ins of one period, in time order. Past the city's end, time loops."""
    span = city.time[-1] - city.time[0] + 1
    start = city.time[0] + (start - city.time[0]) % span
    first, last, wrapped = city.time.searchsorted([start, start + seconds, start + seconds - span])
    return np.concatenate([np.arange(first, last), np.arange(min(wrapped, first))])


class Ledger:
    """Tasks numbered from 0, and their offers.

    Everybody asked answers, perhaps late. Until then the task stays open and may be put to somebody else,
    and an answer after the deadline is lost.
    """

    def __init__(self, trial: Trial, tasks: Tasks, issued: np.ndarray) -> None:
        self._tasks, self._issued = tasks, issued
        self._delay, self._rng = trial.settings["delay_minutes"] * 60, trial.rng(9)
        self._task, self._volunteer = np.empty((2, 0), np.int64)
        self._km, self._answered = np.empty((2, 0))

    def waiting(self, now: float) -> tuple[Tasks, tuple[np.ndarray, np.ndarray]]:
        """The open tasks with the places they have left, and the pairs that were offered already."""
        left = self._places_left(now)
        is_open = (left > 0) & (self._issued <= now) & (now <= self._tasks.deadline)
        asked = is_open[self._task]
        tasks = self._tasks.take(is_open).replace(places=left[is_open])
        return tasks, (self._task[asked], self._volunteer[asked])

    def send(self, offers: Offers, now: float) -> None:
        assert offers.km is not None
        people, person = np.unique(offers.volunteer, return_inverse=True)
        answered = now + self._rng.exponential(self._delay, len(people))[person]
        answered[answered > self._tasks.deadline[offers.task]] = np.nan
        self._task = np.append(self._task, offers.task)
        self._volunteer = np.append(self._volunteer, offers.volunteer)
        self._km, self._answered = np.append(self._km, offers.km), np.append(self._answered, answered)

    def measure(self) -> dict[str, float]:
        """`coverage` is the share of places that were filled in time."""
        places, offers = self._tasks.places.sum(), len(self._task)
        return {
            "coverage": 1 - self._places_left(np.inf).sum() / places if places else np.nan,
            "offers_per_task": offers / len(self._tasks) if places else np.nan,
            "travel_km": float(self._km.mean()) if offers else np.nan,
            "busiest_share": np.bincount(self._volunteer).max() / offers if offers else np.nan,
        }

    def _places_left(self, now: float) -> np.ndarray:
        answers = np.bincount(self._task[self._answered <= now], minlength=len(self._tasks))
        return np.maximum(self._tasks.places - answers, 0)


def percent_above(measured: float, baseline: float) -> float:
    return 100 * (measured / baseline - 1) if baseline else np.nan
