"""What an experiment declares, and what one run of it is given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from assign.options import Option
from assign.policy import Policy
from assign.registry import create, describe
from assign.simulate.city import City


@dataclass(frozen=True)
class Metric:
    name: str
    title: str
    digits: int = 3


@dataclass(frozen=True)
class Trial:
    """One run of one policy or yardstick."""

    city: City
    policy: str
    #: A checked value for each of the experiment's options.
    settings: Mapping[str, Any]
    #: The policy's options that the user set. They may still be strings.
    options: Mapping[str, Any]
    seed: int
    run: int

    def rng(self, stream: int = 0) -> np.random.Generator:
        """A fresh generator that is the same for every policy in this run, so all meet the same world."""
        return np.random.default_rng([self.seed, self.run, 0, stream])

    def create(self, **defaults: Any) -> Policy:
        """The policy. It takes each option it has from the user, else the settings, else `defaults`."""
        known = {option.name for option in describe(self.policy).options}
        options = {**defaults, **self.settings, **self.options}
        seed = [self.seed, self.run, 1]
        return create(self.policy, seed, **{name: value for name, value in options.items() if name in known})


@dataclass(frozen=True)
class Experiment:
    name: str
    title: str
    #: Returns a number for each metric. One that does not apply is left out, or NaN.
    run: Callable[[Trial], Mapping[str, float]]
    metrics: tuple[Metric, ...]
    options: tuple[Option, ...] = ()
    #: The families of the policies that it runs, if not the one that it is named after.
    families: tuple[str, ...] = ()
    #: Names that `run` understands besides policies, such as a chooser who knows everything.
    yardsticks: tuple[str, ...] = ()
    #: The paper's values for each setting or policy option that it varies.
    sweeps: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    runs: int = 10
    #: From all the settings to those that bear on the results, with the values that they really take.
    in_effect: Callable[[Mapping[str, Any]], Mapping[str, Any]] = dict
