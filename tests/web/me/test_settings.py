"""A settings page that was left open while the chat changed things."""

from flagfix.campaigns.models import Category
from flagfix.core.dispatch.volunteers import change_preferences
from tests.factories import make_volunteer
from tests.web.helpers import Phone, value_of, words


def open_settings(phone):
    """What the page's form would send if nothing on it were touched."""
    page = phone.get("/me/settings/")
    values = {field.name: field.value() for field in page.context["form"] if field.value() not in (None, "")}
    return {name: value for name, value in values.items() if value is not False} | {
        "shown": value_of(page, "shown")
    }


def skipped(volunteer):
    return sorted(volunteer.skipped_categories.values_list("slug", flat=True))


def test_saving_changes_only_what_was_changed_on_the_page(town):
    helper = town.volunteer()
    phone = Phone(helper.volunteer)
    form = open_settings(phone)
    for data in ("do:pause", "radius:5000", "trait:travel:bike", "language:es"):
        helper.press_data(data)
    helper.press_data(f"wants:{Category.objects.get(slug='litter').pk}:0")
    form["wanted"].remove("graffiti")

    phone.send("/me/settings/", **form | {"offers_per_day": 10, "eye": "nature"})

    volunteer = helper.volunteer
    assert (volunteer.paused, volunteer.radius_km, volunteer.person.language) == (True, 5, "es")
    assert (volunteer.offers_per_day, volunteer.profile) == (10, {"travel": "bike", "eye": "nature"})
    assert skipped(volunteer) == ["graffiti", "litter"]


def test_the_page_still_switches_things_back():
    volunteer = make_volunteer(paused=True, profile={"travel": "car"})
    volunteer.skipped_categories.set(Category.objects.filter(slug="litter"))
    phone = Phone(volunteer)
    form = open_settings(phone)
    del form["paused"]
    phone.send("/me/settings/", **form | {"travel": "", "wanted": [*form["wanted"], "litter"]})
    volunteer.refresh_from_db()
    assert (volunteer.paused, volunteer.profile, skipped(volunteer)) == (False, {}, [])


def test_quiet_hours_are_saved_as_the_pair_that_the_page_showed():
    volunteer = make_volunteer(quiet_from=22, quiet_until=7)
    phone = Phone(volunteer)
    form = open_settings(phone)
    change_preferences(volunteer, quiet_from=9, quiet_until=17)
    phone.send("/me/settings/", **form | {"quiet_until": 8})
    volunteer.refresh_from_db()
    assert (volunteer.quiet_from, volunteer.quiet_until) == (22, 8)


def test_choices_that_came_or_went_meanwhile_neither_stop_the_save_nor_change():
    volunteer = make_volunteer(radius_km=0.7)
    phone = Phone(volunteer)
    form = open_settings(phone)
    change_preferences(volunteer, radius_km=3)
    Category.objects.filter(slug="litter").update(active=False)
    Category.objects.create(slug="weeds", name="Weeds")
    form["wanted"].remove("graffiti")
    assert "are saved" in words(phone.send("/me/settings/", **form))
    volunteer.refresh_from_db()
    assert (volunteer.radius_km, skipped(volunteer)) == (3, ["graffiti"])


def test_a_refused_form_remembers_what_it_first_showed_and_an_altered_one_saves_nothing():
    volunteer = make_volunteer()
    phone = Phone(volunteer)
    form = open_settings(phone)
    change_preferences(volunteer, paused=True)
    refused = phone.send("/me/settings/", **form | {"radius_km": 500})
    phone.send("/me/settings/", **form | {"radius_km": 5.0, "shown": value_of(refused, "shown")})
    assert "out of date" in words(phone.send("/me/settings/", **form | {"shown": "{}"}))
    volunteer.refresh_from_db()
    assert (volunteer.paused, volunteer.radius_km) == (True, 5)
