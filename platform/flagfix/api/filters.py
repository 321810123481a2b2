"""The filters that lists and exports of problems share."""

from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers

from flagfix.api.fields import Choice, Moment, Number
from flagfix.campaigns.models import Campaign, Category
from flagfix.core.problems.models import Problem
from flagfix.geo.coordinates import is_on_earth
from flagfix.geo.nearby import in_box, within
from flagfix.transfer.statuses import STATUS_WORDS, statuses_meant

LOOKUPS = {
    "status": "status__in",
    "category": "category__slug__in",
    "campaign": "campaign__slug__in",
    "created_after": "created_at__gte",
    "created_before": "created_at__lt",
    "updated_after": "updated_at__gte",
    "q": "description__icontains",
}


class CommaList(serializers.CharField):
    def __init__(self, help_text: str) -> None:
        super().__init__(required=False, max_length=1000, help_text=help_text)

    def get_value(self, query: Any) -> Any:
        """A parameter that is repeated adds to the list."""
        return ",".join(filter(None, query.getlist(self.field_name))) or serializers.empty

    def run_validation(self, *args: Any) -> list[str]:
        return [part.strip() for part in super().run_validation(*args).split(",")]


class ProblemFilter(serializers.Serializer):
    status = CommaList(f"Any of {', '.join(STATUS_WORDS)}, with commas between.")
    category = CommaList("Slugs, with commas between.")
    campaign = CommaList("Slugs, with commas between.")
    bbox = CommaList("An area: `west,south,east,north`. West may exceed east, across the antimeridian.")
    near = CommaList("`lat,lon`: only problems within `km` of here.")
    km = Number(required=False, min_value=0, max_value=500, help_text="Goes with `near`. Default: 1.")
    created_after = Moment(required=False, help_text="At this time or later. A date alone will do.")
    created_before = Moment(required=False)
    updated_after = Moment(required=False, help_text="For keeping a copy current.")
    q = serializers.CharField(required=False, max_length=200, help_text="Text that the description holds.")

    def validate_status(self, words: list[str]) -> list[str]:
        if not set(words) <= STATUS_WORDS.keys():
            raise serializers.ValidationError(f"Choose from: {', '.join(STATUS_WORDS)}.")
        return statuses_meant(words)

    def validate_category(self, slugs: list[str]) -> list[str]:
        known = list(Category.objects.values_list("slug", flat=True))
        if not set(slugs) <= set(known):
            raise serializers.ValidationError(f"Choose from: {', '.join(known)}.")
        return slugs

    def validate_campaign(self, slugs: list[str]) -> list[str]:
        if unknown := set(slugs) - set(Campaign.objects.values_list("slug", flat=True)):
            raise serializers.ValidationError(f"There is no campaign “{min(unknown)}”.")
        return slugs

    def validate_bbox(self, parts: list[str]) -> tuple[float, ...]:
        west, south, east, north = _degrees(parts, "west,south,east,north")
        if not (is_on_earth(south, west) and is_on_earth(north, east) and south <= north):
            raise serializers.ValidationError("Give west,south,east,north on the globe, south below north.")
        return south, west, north, east

    def validate_near(self, parts: list[str]) -> tuple[float, float]:
        lat, lon = _degrees(parts, "lat,lon")
        if not is_on_earth(lat, lon):
            raise serializers.ValidationError("Latitude runs from -90 to 90, and longitude from -180 to 180.")
        return lat, lon

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "near" not in attrs and ("km" in attrs or attrs.get("order") == "nearest"):
            raise serializers.ValidationError({"near": "Say where to measure from, as near=lat,lon."})
        return attrs

    def apply(self, problems: QuerySet[Problem]) -> QuerySet[Problem]:
        self.is_valid(raise_exception=True)
        given = self.validated_data
        problems = problems.filter(**{LOOKUPS[name]: given[name] for name in LOOKUPS if name in given})
        if "q" in given:  # Or a search would tell what a hidden text says.
            problems = problems.filter(description_hidden=False)
        if "bbox" in given:
            problems = problems.filter(in_box(*given["bbox"]))
        if "near" in given:
            lat, lon = given["near"]
            problems = within(problems, lat, lon, given.get("km", 1))
        return problems.order_by("km" if given.get("order") == "nearest" else "-created_at")


class ProblemQuery(ProblemFilter):
    order = Choice(["newest", "nearest"], default="newest")


def _degrees(parts: list[str], names: str) -> list[float]:
    try:
        return [float(part) for part, _name in zip(parts, names.split(","), strict=True)]
    except ValueError:
        raise serializers.ValidationError(f"Give {names} in degrees.") from None
