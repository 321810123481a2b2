"""Policies by name. A policy's module, and so its solver, is imported when the policy is first made."""

from pkgutil import resolve_name
from typing import Any

import numpy as np

from assign.catalogue import POLICIES, Description
from assign.errors import InputError
from assign.options import read_options
from assign.policy import Policy

_BY_NAME = {description.name: description for description in POLICIES}


def names() -> list[str]:
    """The name of every policy, the default first."""
    return list(_BY_NAME)


def describe(name: str) -> Description:
    if not isinstance(name, str) or name not in _BY_NAME:
        raise InputError(f"There is no policy {name!r}; choose from {', '.join(_BY_NAME)}")
    return _BY_NAME[name]


def create(name: str, seed: Any = None, **options: Any) -> Policy:
    """A policy that has learned nothing yet. The same seed and calls give the same offers."""
    description = describe(name)
    settings = read_options(name, description.options, options)
    try:
        rng = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}") from None
    policy: Policy = resolve_name(f"assign.policies.{description.maker}")(
        rng, **description.fixed, **settings
    )
    policy.name = name
    return policy
