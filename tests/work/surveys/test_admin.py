"""Surveys as staff meet them."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext
from playwright.sync_api import expect

from bots.sandbox import pictures
from flagfix.core.problems.photos import clean_photo, store_photo
from flagfix.work.places.models import Place
from flagfix.work.surveys.answering import answer_survey
from flagfix.work.surveys.models import Survey
from tests.factories import run_jobs
from tests.town import SQUARE
from tests.work.places.campaigns import make_survey, open_places, place, standing_at
from tests.work.places.pages import SURVEYS, coordinator, drawn, exported, faults, sign_in, submit

ADD = f"{SURVEYS}add/"
USUAL = {"name": "Lamps", "question": "Are the lamps on?", "places": drawn(0)}
BLOCK = json.dumps(
    {"type": "Polygon", "coordinates": [[[10, 60], [10.036, 60], [10.036, 60.018], [10, 60.018], [10, 60]]]}
)
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def staff(client, campaign):
    client.force_login(coordinator())
    return client


def upload(text):
    return SimpleUploadedFile("places.csv", text.encode())


def answered(kms_and_answers, **fields):
    survey = make_survey(*kms_and_answers, 99, **fields)
    volunteers = [standing_at(km) for km in kms_and_answers]
    run_jobs()
    for volunteer, given in zip(volunteers, kms_and_answers.values(), strict=True):
        answer_survey(volunteer.offers.get(), *given)
    return f"{SURVEYS}{survey.pk}/"


def test_a_survey_goes_from_the_form_to_the_chat_and_back(page, live_server, town):
    helper = town.volunteer(0)
    sign_in(page, live_server, ADD)
    page.locator("#id_name").fill("Floods")
    page.locator("#id_question").fill("How wet is the street?")
    expect(page.locator("#id_choices")).to_be_hidden()
    page.locator("#id_answer_kind").select_option("choice")
    editor = page.locator("[data-places]")
    editor.get_by_label("A latitude and longitude").fill("{}, {}".format(*SQUARE))
    editor.get_by_role("button", name="Add there").click()
    editor.get_by_label("This place's name").fill(MARKUP)
    for corner in ({"x": 90, "y": 40}, {"x": 90, "y": 340}):
        editor.locator(".ff-map").click(position=corner)
    editor.get_by_role("button", name="Remove", exact=True).click()
    far = b"name,lat,lon\nPond,41.5,-73.98\nBad,x,y\n"
    page.set_input_files("#id_places", {"name": "far.csv", "mimeType": "text/csv", "buffer": far})
    expect(editor).to_contain_text("far.csv is on the map. 1 of the file's rows could not be used")
    expect(editor).to_contain_text("3 places.")
    page.get_by_role("button", name="Save", exact=True).click()

    expect(page.get_by_text("Give 2 to 12 choices")).to_be_visible()
    expect(editor).to_contain_text("3 places.")
    page.locator("#id_choices").fill("Dry\nFlooded")
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_text("is set up")).to_be_visible()

    town.settle()
    assert "How wet is the street?" in helper.last.text
    helper.press("Flooded")

    page.get_by_role("link", name="Results").click()
    expect(page.locator(".ff-tiles")).to_contain_text("1 of 3")
    expect(page.get_by_role("row").nth(1)).to_contain_text(f"{MARKUP} Flooded")
    with page.expect_download() as download:
        page.get_by_role("link", name="GeoJSON").click()
    first = json.loads(download.value.path().read_text())["features"][0]
    assert (first["geometry"]["coordinates"], first["properties"]["answer"]) == ([*SQUARE[::-1]], "Flooded")


def test_places_come_from_the_map_a_file_and_a_grid_together(staff):
    file = upload("Name;Lat;Lon;Radius\nPond;40,75;-73,98;1 km\nBad;x;y;\nHuge;40,76;-73,98;50 km\n")
    response = submit(staff, ADD, **USUAL, places_file=file, area=BLOCK, grid_metres=1000)
    assert open_places() == ["#1", "#2", "#3", "#4", "At 0", "Pond"]
    assert Place.objects.get(name="Pond").radius_m == 1000
    assert "2 of the file&#x27;s rows could not be used. See line 3" in staff.get(response.url).text


def test_saving_the_form_untouched_changes_nothing(staff):
    settings = {
        "pacing": "adapt",
        "total_volunteers": 30,
        "per_period": 4,
        "area": BLOCK,
        "grid_metres": 1000,
    }
    change = submit(staff, ADD, **USUAL, **settings).url
    before = list(Place.objects.values())
    assert submit(staff, change).status_code == 302
    assert list(Place.objects.values()) == before
    survey = Survey.objects.get()
    assert (survey.pacing, survey.total_volunteers, survey.campaign.options) == ("adapt", 30, {"budget": 4})


def test_an_uploaded_file_survives_a_fault_in_another_field(staff):
    response = submit(staff, ADD, name="Lamps", places_file=upload("name,lat,lon\nPond,40.75,-73.98\n"))
    assert list(faults(response)) == ["question"]
    assert 'name="places" value="[[&quot;Pond&quot;, 40.75, -73.98' in response.text


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"places": "[]"}, "places", "Add a place"),
        ({"places": '[["x", NaN, 0, null, null]]'}, "places", "not a list of places"),
        ({"places": "{}x"}, "places", "not a list of places"),
        ({"places": '[["\\ud800", 1, 2, 5, null]]'}, "places", "needs a radius"),
        ({"places_file": upload("just words")}, "places", "position"),
        ({"grid_metres": 100}, "grid_metres", "area"),
        ({"area": BLOCK}, "grid_metres", "how far apart"),
        ({"grid_metres": 10, "area": BLOCK}, "grid_metres", "5,000"),
        ({"answer_kind": "choice", "choices": "Dry\ndry"}, "choices", "the same"),
        ({"pacing": "equal"}, "total_volunteers", "in all"),
        ({"pacing": "equal", "total_volunteers": 5, "repeat_hours": 24}, "ends_on", "last day"),
        ({"pacing": "workload", "total_volunteers": 5}, "pacing", "repeating"),
        ({"policy": "adaptive"}, "policy", "valid choice"),
    ],
)
def test_a_bad_form_names_its_fault(staff, changes, field, words):
    found = faults(submit(staff, ADD, **USUAL | changes))
    assert list(found) == [field]
    assert words in found[field]
    assert not Survey.objects.exists()


def test_the_kind_of_answer_is_fixed_once_there_is_one(admin_client, campaign):
    path = answered({0: ["yes"]})
    assert (
        "answers of another kind"
        in faults(submit(admin_client, f"{path}change/", answer_kind="number"))["answer_kind"]
    )


def test_numbers_are_shown_in_ranges_and_exported(admin_client, campaign):
    numbers = ["-2", "1", "1", "2,5", "3", "4", "1000"]
    path = answered({km: [number] for km, number in enumerate(numbers)}, answer_kind="number")
    context = admin_client.get(f"{path}results/").context
    legend = [(entry["label"], entry["count"]) for entry in context["legend"]]
    assert legend == [("-2 to 1", 3), ("2.5", 1), ("3", 1), ("4", 1), ("1000", 1), ("Waiting", 1)]
    assert ("2.5", "median answer") in context["figures"]
    rows = exported(admin_client, path)
    assert [(row["status"], row["answer"]) for row in (rows[0], rows[-1])] == [
        ("done", "-2.0"),
        ("waiting", ""),
    ]


def test_a_name_stays_text_in_a_spreadsheet(admin_client, campaign):
    survey = make_survey(place(0, name="=1+1"))
    assert exported(admin_client, f"{SURVEYS}{survey.pk}/")[0]["place"] == "'=1+1"


def test_only_a_surveys_own_staff_reach_its_pages_and_photos(staff, admin_client):
    photo = store_photo(clean_photo(pictures.sample("litter", 1)))
    path = answered({0: ["", photo]}, answer_kind="photo")
    picture = admin_client.get(f"{path}results/").context["page"][0].photo
    assert admin_client.get(picture)["Content-Type"] == "image/jpeg"
    own = submit(staff, ADD, **USUAL).url.removesuffix("change/")
    for address in (
        f"{path}change/",
        f"{path}results/",
        f"{path}export/",
        picture,
        picture.replace(path, own),
    ):
        assert staff.get(address).status_code == 404
    assert "Lights" not in staff.get(SURVEYS).text


def test_pages_keep_their_query_count_as_surveys_grow(admin_client, campaign):
    def queries(path):
        with CaptureQueriesContext(connection) as made:
            for address in (SURVEYS, f"{path}results/", f"{path}change/"):
                assert admin_client.get(address).status_code == 200
            exported(admin_client, path)
        return len(made)

    small = answered({0: ["yes"]})
    queries(small)  # The first visit fills caches.
    few = queries(small)
    assert queries(answered({km: ["no"] for km in range(10, 18)}, slug="more")) == few
