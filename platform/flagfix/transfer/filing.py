"""Which category and campaign an imported problem belongs to."""

from collections.abc import Mapping

from flagfix import clock
from flagfix.campaigns.coverage import covers, precedence
from flagfix.campaigns.models import Campaign, Category
from flagfix.lib.files.columns import fold
from flagfix.lib.files.errors import FileError
from flagfix.lib.files.problems import ProblemRow, guess_category


class Filing:
    """Loads categories and campaigns once, where a flag would ask the database each time."""

    def __init__(self, campaign: Campaign | None, kinds: Mapping[str, str], fallback: str | None) -> None:
        self._categories = {category.slug: category for category in Category.objects.all()}
        self._active = [slug for slug, category in self._categories.items() if category.active]
        self._by_name = {fold(each.name): each for each in self._categories.values()}
        self._by_name |= {fold(slug): each for slug, each in self._categories.items()}
        self._chosen = {fold(kind).strip(): self._named(slug) for kind, slug in kinds.items()}
        self.fallback = self._named(fallback) if fallback else self._categories.get("other")
        if campaign and campaign.kind != Campaign.Kind.REPAIR:
            raise FileError(f"{campaign} is a {campaign.kind} campaign, which holds no problems.")
        self._campaigns = [campaign] if campaign else _repair_campaigns()
        self._handled = {each.pk: set(each.categories.all()) for each in self._campaigns}
        self._outside = f"outside the area of {campaign or 'every campaign'}"

    def category(self, row: ProblemRow) -> Category | None:
        """Staff's own mapping comes first, for the whole kind or for the part before its subkind."""
        kind = fold(row.kind)
        named = self._chosen.get(kind) or self._chosen.get(kind.partition(": ")[0]) or self._by_name.get(kind)
        return named or self._categories.get(guess_category(row.kind or row.description, self._active) or "")

    def campaign(self, row: ProblemRow, category: Category) -> Campaign | str:
        """The campaign, or the reason why there is none."""
        there = [each for each in self._campaigns if covers(each, row.lat, row.lon)]
        for campaign in sorted(there, key=lambda each: each.slug != row.own.get("campaign")):
            if not self._handled[campaign.pk] or category in self._handled[campaign.pk]:
                return campaign
        return f"no campaign there handles the category {category.slug}" if there else self._outside

    def _named(self, slug: str) -> Category:
        if fold(slug) not in self._by_name:
            raise FileError(f"“{slug}” is not a category. Choose from: {', '.join(self._categories)}.")
        return self._by_name[fold(slug)]


def _repair_campaigns() -> list[Campaign]:
    """In the order in which they would get a flag. History may also go to one that is not running."""
    campaigns = Campaign.objects.filter(kind=Campaign.Kind.REPAIR, active=True).defer("area")
    now = clock.now()
    return sorted(
        campaigns.prefetch_related("categories"),
        key=lambda each: (not each.is_running(now), precedence(each)),
    )
