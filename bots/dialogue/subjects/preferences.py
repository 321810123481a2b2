"""A volunteer's /settings and /hours."""

from assign import week
from bots.dialogue.handlers import button, command, stale_button
from bots.dialogue.turn import Turn
from flagfix.campaigns.models import Category
from flagfix.core.dispatch.trips import trip_of
from flagfix.core.dispatch.volunteers import change_preferences, skip_categories
from flagfix.core.people.hours import PARTS, WEEKDAYS, WEEKEND, as_free_hours
from flagfix.geo.distances import radii_km

OFFERS_PER_DAY = (1, 2, 3, 5, 10, 20)
QUIET_HOURS = ((22, 7), (21, 9), (23, 8), (20, 10), (18, 9), (9, 17))


@command("settings")
def show_settings(turn: Turn) -> None:
    volunteer = turn.as_volunteer()
    skipped = list(volunteer.skipped_categories.all())
    turn.show("settings.overview", volunteer=volunteer, skipped=skipped, trip=trip_of(volunteer))


@button("setting")
def show_choices(turn: Turn, name: str) -> None:
    volunteer = turn.as_volunteer()
    if name == "radius":
        turn.show("settings.radius", choices=[(round(km * 1000), km) for km in radii_km()])
    elif name == "offers":
        turn.show("settings.offers", choices=OFFERS_PER_DAY)
    elif name == "quiet":
        turn.show("settings.quiet", choices=QUIET_HOURS)
    elif name == "hours":
        show_free_hours(turn)
    elif name == "categories":
        offered = Category.objects.filter(active=True).exclude(handling=Category.Handling.DANGER)
        turn.show(
            "settings.categories", categories=offered[:90], skipped=list(volunteer.skipped_categories.all())
        )
    else:
        show_settings(turn)


@button("radius")
def set_radius(turn: Turn, metres: int) -> None:
    change_preferences(turn.as_volunteer(), radius_km=metres / 1000)
    show_settings(turn)


@button("per_day")
def set_offers_per_day(turn: Turn, offers: int) -> None:
    change_preferences(turn.as_volunteer(), offers_per_day=offers)
    show_settings(turn)


@button("quiet")
def set_quiet_hours(turn: Turn, start: int, end: int) -> None:
    change_preferences(turn.as_volunteer(), quiet_from=start, quiet_until=end)
    show_settings(turn)


@command("hours")
def show_free_hours(turn: Turn) -> None:
    volunteer = turn.as_volunteer()
    free = week.hours_in(volunteer.free_hours)
    choices = [
        {
            "days": days,
            "name": name,
            "part": part,
            "is_whole": part.on(days) <= free,
            "is_begun": bool(part.on(days) & free),
        }
        for days in (WEEKDAYS, WEEKEND)
        for name, part in PARTS.items()
    ]
    turn.show("settings.hours", volunteer=volunteer, choices=choices, parts=PARTS.values())


@button("hours")
def set_part_of_week(turn: Turn, days: str, part: str, is_free: int) -> None:
    if days not in (WEEKDAYS, WEEKEND) or part not in PARTS:
        raise stale_button()
    volunteer = turn.as_volunteer()
    free, tapped = week.hours_in(volunteer.free_hours), PARTS[part].on(days)
    change_preferences(volunteer, free_hours=as_free_hours(free | tapped if is_free else free - tapped))
    show_free_hours(turn)


@button("any_time")
def clear_free_hours(turn: Turn) -> None:
    change_preferences(turn.as_volunteer(), free_hours=week.ANY_TIME)
    show_settings(turn)


@button("wants")
def set_category(turn: Turn, category_id: int, wanted: int) -> None:
    volunteer, category = turn.as_volunteer(), Category.objects.filter(pk=category_id).first()
    if category is None:
        raise stale_button()
    others = list(volunteer.skipped_categories.exclude(pk=category_id))
    skip_categories(volunteer, others if wanted else [*others, category])
    show_choices(turn, "categories")
