"""The options that the import commands and the upload form share."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.conf import settings

from flagfix.campaigns.models import Campaign
from flagfix.files.errors import FileError
from flagfix.files.options import ReadOptions


def read_options(given: Mapping[str, Any], campaign: Campaign | None) -> ReadOptions:
    """Times with no offset are in the campaign's zone, or else the site's."""
    return ReadOptions(
        columns=dict(_pair(text.partition("="), "--column lat=Latitude") for text in given["column"]),
        crs=given["crs"] or None,
        swap=given["swap"],
        day_first=given["day_first"],
        time_zone=given["time_zone"] or (campaign.zone.key if campaign else settings.TIME_ZONE),
        encoding=given["encoding"] or None,
        separator=given["separator"] or None,
        sheet=given["sheet"] or None,
    )


def problem_choices(given: Mapping[str, Any]) -> dict[str, Any]:
    return {"source": given["source"], "category": given["category"], "kinds": _kinds(given["kind"])}


def _kinds(texts: Iterable[str]) -> dict[str, str]:
    return dict(_pair(text.rpartition("="), '--kind "Dirty Sidewalk=litter"') for text in texts)


def _pair(parts: tuple[str, str, str], example: str) -> tuple[str, str]:
    name, equals, value = parts
    if not equals:
        raise FileError(f"“{name or value}” needs an equals sign, as in {example}.")
    return name.strip(), value.strip()
