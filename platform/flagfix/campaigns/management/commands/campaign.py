from configparser import ConfigParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import CommandError, CommandParser
from django.db import models, transaction

import assign
from flagfix.campaigns.models import Campaign, Category
from flagfix.lib.command import Command as BaseCommand
from flagfix.lib.files.areas import read_area
from flagfix.lib.files.arguments import pairs

NOT_SETTABLE = ("id", "slug", "kind", "area", "options", "policy")


class Command(BaseCommand):
    help = "Makes or changes a campaign, and shows it. A running system follows at once."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("slug", help="Its short name. A new database has `default`.")
        parser.add_argument("--policy", help=f"One of: {', '.join(assign.names())}.")
        parser.add_argument("--area", help="A GeoJSON, KML or zipped shapefile; or `everywhere`.")
        parser.add_argument(
            "--crs", help="The area's coordinate system, such as EPSG:2263, if its file names none."
        )
        parser.add_argument(
            "--set",
            action="append",
            default=[],
            metavar="KEY=VALUE",
            dest="changes",
            help=f"An option of the policy, such as k=2, or one of: {', '.join(_fields())}, categories.",
        )

    @transaction.atomic
    def handle(
        self, *args: Any, slug: str, policy: str, area: str, crs: str, changes: list[str], **_: Any
    ) -> None:
        campaign = Campaign.objects.filter(slug=slug).first() or Campaign(slug=slug, name=slug)
        values = {key.replace("-", "_"): value for key, value in pairs(changes, "--set k=2").items()}
        categories = values.pop("categories", None)
        if values.pop("kind", campaign.kind) != campaign.kind:
            raise CommandError(
                "A campaign keeps its kind, and this command makes only repair campaigns. A survey or a "
                "round needs its places: add it in the admin, under Surveys or Rounds, then change it here."
            )
        try:
            if policy:
                _set_policy(campaign, policy)
            if area:
                campaign.area = _read_area(area, crs)
            for key, value in values.items():
                _set(campaign, key, value)
            campaign.full_clean()
        except assign.InputError as error:
            raise CommandError(str(error)) from error
        except ValidationError as error:
            raise CommandError(_explain(error)) from error
        campaign.save()
        if categories is not None:
            campaign.categories.set(_categories(categories))
        self.stdout.write(_describe(campaign))


def _fields() -> dict[str, models.Field]:
    return {
        each.name: each for each in Campaign._meta.fields if each.editable and each.name not in NOT_SETTABLE
    }


def _set_policy(campaign: Campaign, policy: str) -> None:
    """Keeps the options that the new policy has too."""
    known = {option.name for option in assign.describe(policy).options}
    campaign.policy = policy
    campaign.options = {name: value for name, value in campaign.options.items() if name in known}


def _set(campaign: Campaign, key: str, value: str) -> None:
    options = {option.name: option for option in assign.describe(campaign.policy).options}
    if field := _fields().get(key):
        if isinstance(field, models.BooleanField):
            setattr(campaign, key, ConfigParser.BOOLEAN_STATES.get(value.lower(), value))
        else:
            setattr(campaign, key, None if field.null and not value else value)
    elif key in options:
        campaign.options[key] = options[key].read(value)
    else:
        raise CommandError(
            f"Unknown key {key!r}. Options of {campaign.policy}: {', '.join(options) or 'none'}. "
            f"Campaign settings: {', '.join(_fields())}, categories."
        )


def _read_area(name: str, crs: str | None) -> dict[str, Any] | None:
    if name == "everywhere":
        return None
    try:
        return read_area(Path(name).read_bytes(), Path(name).name, crs)
    except OSError as error:
        raise CommandError(f"Cannot read {name}: {error.strerror}.") from error


def _categories(slugs: str) -> list[Category]:
    known = {category.slug: category for category in Category.objects.all()}
    wanted = [slug.strip() for slug in slugs.split(",") if slug.strip()]
    if unknown := [slug for slug in wanted if slug not in known]:
        raise CommandError(f"There is no category {unknown[0]!r}. Choose from: {', '.join(known)}.")
    return [known[slug] for slug in wanted]


def _explain(error: ValidationError) -> str:
    faults = [(name, " ".join(messages)) for name, messages in error.message_dict.items()]
    return " ".join(message if name == "__all__" else f"{name}: {message}" for name, message in faults)


def _describe(campaign: Campaign) -> str:
    options = ", ".join(f"{name}={value}" for name, value in campaign.options.items())
    lines = {
        "campaign": campaign.slug,
        "kind": campaign.kind,
        "policy": f"{campaign.policy} ({options})" if options else campaign.policy,
        "area": "everywhere" if campaign.area_km2 is None else f"{campaign.area_km2:.1f} km²",
        "categories": ", ".join(category.slug for category in campaign.categories.all()) or "all",
    } | {name: getattr(campaign, name) for name in _fields()}
    return "\n".join(f"{name}: {value}" for name, value in lines.items() if value not in (None, ""))
