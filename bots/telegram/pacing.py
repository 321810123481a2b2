"""Keeps sending within Telegram's rates. It goes by real time, and there is one sender."""

import time
from collections import deque
from collections.abc import Callable

OVERALL = 30  # A second.
# These are a little slower than Telegram's figures, since calls can bunch up on the way.
CHAT_SECONDS, CHAT_BURST = 1.02, 3
GROUP_SECONDS = 3.1


class Pacer:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._in_flight = 0
        self._ended: deque[float] = deque(maxlen=OVERALL)
        # When each chat will have its whole burst again.
        self._rested_at: dict[int, float] = {}

    def room(self) -> int:
        """How many messages may go now, to all chats together."""
        now = self._clock()
        # A call may have arrived at any moment until it ended, so its second runs from then.
        return OVERALL - self._in_flight - sum(now - moment <= 1 for moment in self._ended)

    def full_chats(self) -> set[int]:
        now = self._clock()
        self._rested_at = {chat: moment for chat, moment in self._rested_at.items() if moment > now}
        leeway = (CHAT_BURST - 1) * CHAT_SECONDS
        return {chat for chat, moment in self._rested_at.items() if chat < 0 or moment - now > leeway}

    def note_end(self) -> None:
        self._in_flight -= 1
        self._ended.append(self._clock())

    def note_start(self, chat_id: int) -> None:
        now = self._clock()
        self._in_flight += 1
        interval = GROUP_SECONDS if chat_id < 0 else CHAT_SECONDS
        self._rested_at[chat_id] = max(self._rested_at.get(chat_id, now), now) + interval
