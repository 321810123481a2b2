"""The price of an interruption: the least chance at which an offer is made now, and not later or never."""

import numpy as np

from assign.policies.adaptive.habits import Timing

#: While there is time, the price is this share of the usual chance of an offer here.
PATIENT = 1.0
#: At the volunteer's last good hour before the deadline it is this share, and never more than LOWEST.
LAST_CALL, LOWEST = 0.45, 0.2
#: It falls from the one to the other over this many hours.
FALLS_OVER_HOURS = 48.0
#: An offer with this chance never waits. Any other waits for an hour at which its volunteer is far likelier.
LIKELY = 0.6
#: Prices reach their full height once this many outcomes have shown the week, so a new site asks at once.
OUTCOMES_TO_TRUST = 150
#: What each offer of a task, after the first two, adds. It may have a drawback that no column shows.
PER_REFUSAL = 0.02
#: Where the time of the week is unknown, the price is always this share of the usual chance.
UNTIMED = 0.5


def prices(usual_chance: float, outcomes: float, timing: Timing, asked: np.ndarray) -> np.ndarray:
    """A matrix of tasks by volunteers. `asked` is each task's offers so far."""
    patient = min(PATIENT * usual_chance, LIKELY)
    last_call = min(LAST_CALL * usual_chance, LOWEST)
    falling = last_call + (patient - last_call) * np.minimum(timing.hours_left / FALLS_OVER_HOURS, 1)
    trust = min(outcomes / OUTCOMES_TO_TRUST, 1)
    refusals = PER_REFUSAL * np.maximum(asked - 2, 0)
    return trust * np.where(timing.is_better_later, LIKELY, falling) + refusals[:, None]
