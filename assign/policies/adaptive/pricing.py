"""What an interruption must promise: the least chance at which an offer is made now and not later."""

from typing import NamedTuple

import numpy as np

from assign.policies.adaptive.crowd import Crowd

#: The price, as a share of the usual chance of an offer here: while there is time, and at the deadline.
PATIENT, LAST_CALL = 1.1, 0.45
FLOOR = 0.2
#: The price falls from the one to the other over this many hours, which end at the deadline.
FALLS_OVER_HOURS = 48.0
#: Prices reach their full height after this many outcomes. A new site asks at once.
OUTCOMES_TO_TRUST = 100
#: What each refusal of a task, after the first two, adds to its price. It may have a fault that no column shows.
PER_REFUSAL = 0.02
#: Somebody is kept for a later hour if they are less than this share as likely now.
GOOD_ENOUGH = 0.75
#: An offer with this chance never waits.
LIKELY = 0.6
OPTIMISM = 1.0
DOUBT = 0.0


class Prices(NamedTuple):
    #: For each task.
    least: np.ndarray
    #: An offer that is likelier than this does not wait for its volunteer's better hour.
    likely: float


def prices(crowd: Crowd, hours_left: np.ndarray, asked: np.ndarray) -> Prices:
    trust = min(crowd.outcomes / OUTCOMES_TO_TRUST, 1)
    patient, last_call = min(PATIENT * crowd.usual_chance, LIKELY), min(LAST_CALL * crowd.usual_chance, FLOOR)
    least = last_call + (patient - last_call) * np.clip(hours_left / FALLS_OVER_HOURS, 0, 1)
    least = trust * least + PER_REFUSAL * np.maximum(asked - 2, 0)
    return Prices(least, trust * LIKELY)
