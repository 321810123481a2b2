"""Keeps sending within a channel's rate. It goes by real time, and each channel has one sender."""

import math
import time
from collections import deque
from collections.abc import Callable

from flagfix.core.outbox.channels import Channel

WHILE_FULL_SECONDS = 0.005


class Pacer:
    def __init__(self, channel: Channel, clock: Callable[[], float] = time.monotonic) -> None:
        self._channel = channel
        self._clock = clock
        self._in_flight = 0
        self._ended: deque[float] = deque()
        # For each address: when it will have its whole burst again, and when it may have its next.
        self._rested_at: dict[str, float] = {}
        self._free_at: dict[str, float] = {}

    def room(self) -> int:
        """How many may go now, to all addresses together."""
        rate = self._channel.rate()
        # A call may have arrived at any moment until it ended, so its second runs from then.
        while self._ended and self._clock() - self._ended[0] > 1:
            self._ended.popleft()
        most = (
            rate.at_once if rate.per_second is None else min(rate.at_once, rate.per_second - len(self._ended))
        )
        return most - self._in_flight

    def full_addresses(self) -> set[str]:
        now = self._clock()
        self._rested_at = {address: moment for address, moment in self._rested_at.items() if moment > now}
        self._free_at = {address: moment for address, moment in self._free_at.items() if moment > now}
        return set(self._free_at)

    def seconds_until_free(self) -> float:
        """When something that the rate holds back may go. Infinite if it holds nothing back."""
        if self.room() <= 0 and self._ended:
            return WHILE_FULL_SECONDS
        now = self._clock()
        return min((moment - now for moment in self._free_at.values() if moment > now), default=math.inf)

    def is_rested(self) -> bool:
        """Whether the rate has forgotten all that was sent, so that another sender could start afresh."""
        now = self._clock()
        in_last_second = self._channel.rate().per_second and any(now - moment <= 1 for moment in self._ended)
        return not in_last_second and all(moment <= now for moment in self._rested_at.values())

    def note_start(self, address: str) -> None:
        now, rate = self._clock(), self._channel.rate(address)
        self._in_flight += 1
        self._rested_at[address] = max(self._rested_at.get(address, now), now) + rate.seconds_apart
        self._free_at[address] = self._rested_at[address] - (rate.burst - 1) * rate.seconds_apart

    def note_end(self) -> None:
        self._in_flight -= 1
        self._ended.append(self._clock())
