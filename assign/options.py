"""Named settings with a default and limits, which a form or a command line can be built from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from assign.errors import InputError


@dataclass(frozen=True)
class Option:
    name: str
    type: type
    default: Any
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] | None = None

    def read(self, given: Any) -> Any:
        """The value as this option's type. Strings such as "3" are converted."""
        if self.type is not str:
            return self._read_number(given)
        if not isinstance(given, str) or (self.choices and given.strip() not in self.choices):
            raise self._refusal(f"one of {', '.join(self.choices)}" if self.choices else "text", given)
        return given.strip()

    def _read_number(self, given: Any) -> float:
        try:
            number = math.nan if isinstance(given, bool) else float(given)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number) or (self.type is int and not number.is_integer()):
            raise self._refusal("a whole number" if self.type is int else "a number", given)
        if self.minimum is not None and number < self.minimum:
            raise self._refusal(f"at least {self.minimum:.12g}", given)
        if self.maximum is not None and number > self.maximum:
            raise self._refusal(f"at most {self.maximum:.12g}", given)
        return self.type(number)

    def _refusal(self, wanted: str, given: Any) -> InputError:
        return InputError(f"Option {self.name} must be {wanted}, not {given!r}")


def read_options(owner: str, options: Sequence[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every option: the given one, checked, or else the default."""
    names = [option.name for option in options]
    if unknown := given.keys() - set(names):
        raise InputError(f"{owner} has no option {min(unknown)!r}; it has {', '.join(names) or 'none'}")
    return {
        option.name: option.read(given[option.name]) if option.name in given else option.default
        for option in options
    }
