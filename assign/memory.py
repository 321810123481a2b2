"""What policies learn, kept as bytes: a four-byte tag that names the layout, then little-endian numbers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from assign.errors import InputError
from assign.policy import plain_ids


class Records:
    """A record of numbers for each volunteer.

    Records stay in their saved form, so a policy that is saved and loaded between every two calls makes
    exactly the choices of one that lives on.
    """

    def __init__(self, tag: bytes, blank: np.ndarray) -> None:
        self._tag = tag
        self._dtype = blank.dtype.newbyteorder("<")
        self._blank = tag + blank.astype(self._dtype).tobytes()
        self.size = len(self._blank)
        self._saved: dict[Any, bytes] = {}

    def read(self, ids: list[Any]) -> np.ndarray:
        """One read-only row for each id; the blank record for a newcomer."""
        find, blank = self._saved.get, self._blank
        return self._rows(b"".join([find(volunteer) or blank for volunteer in ids]))

    def write(self, volunteer: Any, record: np.ndarray) -> None:
        self._saved[volunteer] = self._tag + record.astype(self._dtype).tobytes()

    def save(self, ids: Iterable[Any]) -> dict[Any, bytes]:
        return {volunteer: self._saved.get(volunteer, b"") for volunteer in plain_ids(ids)}

    def load(self, memories: Mapping[Any, bytes]) -> None:
        self.replace(self.checked(memories))

    def checked(self, memories: Mapping[Any, bytes]) -> dict[Any, bytes]:
        copies = {volunteer: bytes(memory or b"") for volunteer, memory in memories.items()}
        for volunteer, memory in copies.items():
            if memory and (len(memory) != self.size or memory[:4] != self._tag):
                raise InputError(f"The memory of {volunteer!r} was not saved by this policy and version")
        return copies

    def replace(self, checked: dict[Any, bytes]) -> None:
        self._saved |= checked

    def _rows(self, joined: bytes) -> np.ndarray:
        width = len(self._blank) // self._dtype.itemsize
        return np.frombuffer(joined, self._dtype).reshape(-1, width)[
            :, len(self._tag) // self._dtype.itemsize :
        ]
