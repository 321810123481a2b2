"""Whether a volunteer will look at an offer. That depends on whether they still read, and are free."""

from typing import Any, NamedTuple

import numpy as np

from assign.memory import Records
from assign.policies.adaptive.routines import Routines
from assign.week import HOURS_IN_WEEK

#: The chance that somebody who is busy looks at an offer all the same.
LOOKS_WHEN_BUSY = 0.2
#: The chance that somebody stops reading after an offer that they did not take.
STOPPING = 0.02
#: Half of those who have stopped are expected back after this many days.
BACK_IN_DAYS = 60.0
#: Two hours are about as good as each other if the worse has this share of the better one's chance.
ABOUT_AS_GOOD = 0.75
#: Somebody who has said that they are free now may not be again, so at most this many hours count as left.
TOLD_HOURS_LAST = 36
#: How many of a person's outcomes are kept.
REMEMBERED = 40

# A record: the chance that they still read; each outcome's hour of the week and its evidence (see
# `Routines.learn`); and how their log-odds of being free differ from a newcomer's at each hour.
_READING = 0
_HOURS = slice(1, 1 + REMEMBERED)
_EVIDENCE = slice(_HOURS.stop, _HOURS.stop + REMEMBERED)
_OFFSETS = slice(_EVIDENCE.stop, _EVIDENCE.stop + HOURS_IN_WEEK)


class Timing(NamedTuple):
    """Matrices of tasks by volunteers."""

    #: The chance that the volunteer looks at an offer that is made now.
    looks: np.ndarray
    #: Until the last hour before the deadline that is about as good as this one.
    hours_left: np.ndarray
    #: Whether a clearly better hour comes before the deadline.
    is_better_later: np.ndarray


class People(NamedTuple):
    ids: list[Any]
    #: Since each one's last outcome.
    days_since: np.ndarray
    #: They have said that they are free now, or are on their trip.
    known_free: np.ndarray


class Habits:
    def __init__(self) -> None:
        blank = np.zeros(_OFFSETS.stop, np.float16)
        blank[_READING] = 1
        self.records = Records(b"WK01", blank)
        self.routines = Routines()

    def timing(self, people: People, hour_of_week: np.ndarray, hours_left: np.ndarray) -> Timing:
        """Takes a column for tasks. Where the hour is unknown (-1), everybody looks and no hour is better."""
        shape = len(hour_of_week), len(people.ids)
        found = Timing(np.ones(shape), np.zeros(shape) + hours_left[:, None], np.zeros(shape, bool))
        if hour_of_week.max() < 0:
            return found
        reading, looks = self._forecast(people)
        # The last hour is not waited for, since an offer needs time to be answered.
        ahead = np.clip(hours_left - 1, 0, HOURS_IN_WEEK - 1).astype(int)
        for hour in np.unique(hour_of_week[hour_of_week >= 0]).tolist():
            rows, now = hour_of_week == hour, looks[:, hour]
            steps = np.arange(ahead[rows].max() + 1, dtype=np.int16)
            coming = (hour + steps) % HOURS_IN_WEEK
            later = looks[:, coming] * self.routines.asking_hours[coming]
            best = np.maximum.accumulate(later, axis=1)[:, ahead[rows]].T
            last_good = np.maximum.accumulate(steps * (later >= ABOUT_AS_GOOD * now[:, None]), axis=1)
            found.looks[rows] = reading * now
            hours = last_good[:, ahead[rows]].T
            found.hours_left[rows] = np.where(people.known_free, np.minimum(hours, TOLD_HOURS_LAST), hours)
            found.is_better_later[rows] = now < ABOUT_AS_GOOD * best
        return found

    def learn(
        self, people: People, hour_of_week: np.ndarray, if_looking: np.ndarray, done: np.ndarray
    ) -> np.ndarray:
        """One outcome for each person. `if_looking` was the offer's chance if they looked at it.

        Gives the chance that each did look.
        """
        if hour_of_week.max() < 0:
            return np.ones(len(done))
        reading, looks = self._forecast(people)
        looks = looks[np.arange(len(done)), hour_of_week]
        missed = 1 - looks * if_looking
        was_reading = np.where(done, 1, reading * missed / (1 - reading * (1 - missed)))
        if_busy = LOOKS_WHEN_BUSY * if_looking
        evidence = np.log(np.where(done, if_looking / if_busy, (1 - if_looking) / (1 - if_busy)))
        records = self.records.read(people.ids).astype(float)
        records[:, _READING] = np.where(done, 1, was_reading * (1 - STOPPING))
        for row in np.flatnonzero(hour_of_week >= 0).tolist():
            self.routines.note_asked(hour_of_week[row])
            if not people.known_free[row]:
                self._learn_hours(records[row], hour_of_week[row], evidence[row])
            self.records.write(people.ids[row], records[row])
        return np.where(done | (hour_of_week < 0), 1, was_reading * looks * (1 - if_looking) / missed)

    def _learn_hours(self, record: np.ndarray, hour_of_week: int, evidence: float) -> None:
        record[_HOURS] = [*record[_HOURS][1:], hour_of_week]
        record[_EVIDENCE] = [*record[_EVIDENCE][1:], evidence]
        theirs = self.routines.learn(record[_HOURS].astype(int), record[_EVIDENCE])
        record[_OFFSETS] = theirs - self.routines.log_odds

    def _forecast(self, people: People) -> tuple[np.ndarray, np.ndarray]:
        """The chance that each still reads, and that they would then look at each hour of the week."""
        records = self.records.read(people.ids).astype(np.float32)
        stopped = (1 - records[:, _READING]) * np.exp2(-people.days_since / BACK_IN_DAYS)
        free = 1 / (1 + np.exp(-self.routines.log_odds.astype(np.float32) - records[:, _OFFSETS]))
        free[people.known_free] = 1
        return 1 - stopped, LOOKS_WHEN_BUSY + (1 - LOOKS_WHEN_BUSY) * free
