"""The options that the import commands and the upload form share."""

from collections.abc import Mapping
from typing import Any

from django.conf import settings

from flagfix.campaigns.models import Campaign
from flagfix.lib.files.arguments import pairs, reading_options
from flagfix.lib.files.options import ReadOptions


def read_options(given: Mapping[str, Any], campaign: Campaign | None) -> ReadOptions:
    """Times with no offset are in the campaign's zone, or else the site's."""
    return reading_options(given, campaign.zone.key if campaign else settings.TIME_ZONE)


def problem_choices(given: Mapping[str, Any]) -> dict[str, Any]:
    kinds = pairs(given["kind"], '--kind "Dirty Sidewalk=litter"')
    return {"source": given["source"], "category": given["category"], "kinds": kinds}
