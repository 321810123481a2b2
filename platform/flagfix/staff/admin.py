"""Importing a module registers its pages, and the sidebar then lists them."""

# ruff: noqa: F401
from flagfix.staff import accounts, categories, open311, people, rewards, tokens, volunteers
from flagfix.staff.campaigns import repairs, rounds, surveys
from flagfix.staff.group import pages as group
from flagfix.staff.imports import pages as imports
from flagfix.staff.problems import pages as problems
