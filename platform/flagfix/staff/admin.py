"""Importing a module registers its pages, and the sidebar then lists them."""

from flagfix.staff import (  # noqa: F401
    accounts,
    campaigns,
    categories,
    open311,
    people,
    problems,
    rewards,
    rounds,
    surveys,
    tokens,
    volunteers,
)
