"""Telegram's flood limits, as far as they are known."""

import math
from collections import defaultdict, deque

from bots.sandbox.errors import Violation

OVERALL_PER_SECOND = 30
GROUP_PER_MINUTE = 20
CHAT_BURST = 5
CHAT_PER_SECOND = 1.0


class Rates:
    def __init__(self) -> None:
        self._overall: deque[float] = deque(maxlen=OVERALL_PER_SECOND)
        self._groups: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=GROUP_PER_MINUTE))
        self._buckets: dict[int, tuple[float, float]] = {}  # chat: (tokens, when they were counted)

    def spend(self, chat_id: int, now: float) -> None:
        """Counts one message, or refuses it with a 429. A refused message costs nothing."""
        tokens, counted = self._buckets.get(chat_id, (CHAT_BURST, now))
        tokens = min(CHAT_BURST, tokens + (now - counted) * CHAT_PER_SECOND)
        waits = [(1 - tokens) / CHAT_PER_SECOND, _wait(self._overall, 1, now)]
        if chat_id < 0:
            waits.append(_wait(self._groups[chat_id], 60, now))
        if (seconds := math.ceil(max(waits))) > 0:
            raise Violation(f"retry after {seconds}", 429, {"retry_after": seconds})
        self._buckets[chat_id] = (tokens - 1, now)
        self._overall.append(now)
        if chat_id < 0:
            self._groups[chat_id].append(now)


def _wait(sent: deque[float], window: float, now: float) -> float:
    return sent[0] + window - now if len(sent) == sent.maxlen else 0
