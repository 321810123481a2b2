"""A refused admin form keeps its files."""

import json
from pathlib import Path

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from flagfix.campaigns.models import Campaign
from flagfix.staff.campaigns import area_field
from flagfix.staff.kept_files import forget_old_files
from flagfix.transfer.models import Upload
from tests.staff.office import CAMPAIGNS, PROBLEMS, box, jpeg, text
from tests.staff.pages import OpenPage
from tests.staff.test_repair_in_browser import sign_in
from tests.work.places.campaigns import open_places
from tests.work.places.pages import SURVEYS, drawn

BOROUGHS = Path(__file__).resolve().parents[3] / "shared/data/areas/nybb_16a.zip"
IN_METRES = {"type": "Polygon", "coordinates": [[[26e5, 12e5], [2601e3, 12e5], [26e5, 1201e3], [26e5, 12e5]]]}


@pytest.fixture(autouse=True)
def kept(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"
    return lambda: list(settings.MEDIA_ROOT.glob("kept/*"))


def area_file(area):
    return SimpleUploadedFile("area.json", json.dumps(area).encode())


def size():
    return Campaign.objects.get(name="Riverside").area_km2


@pytest.fixture
def new_campaign(administrator):
    return OpenPage(administrator, f"{CAMPAIGNS}add/")


@pytest.mark.skipif(not BOROUGHS.exists(), reason="needs New York's boroughs")
def test_an_area_too_large_for_a_form_field_survives_refusals(new_campaign):
    with BOROUGHS.open("rb") as file:
        again = new_campaign.refused(area_file=file).refused()
    again.send(name="Riverside")
    assert size() == pytest.approx(783, rel=0.01)


def test_an_area_that_has_expired_is_never_taken_for_the_whole_world(new_campaign, monkeypatch, later, kept):
    monkeypatch.setattr(area_field, "LONGEST_CARRIED", 10)
    again = new_campaign.refused(area_file=area_file(box(10, 10)))
    forget_old_files()
    assert len(kept()) == 1
    later(hours=25)
    forget_old_files()
    assert "Choose its file again" in text(again.refused(name="Riverside").refused().response)


def test_a_file_that_lacked_its_coordinate_system_is_read_once_that_is_given(new_campaign):
    again = new_campaign.refused(name="Riverside", area_file=area_file(IN_METRES)).refused()
    again.send(area_crs="EPSG:2056")
    assert size() == pytest.approx(0.5, rel=0.02)


def test_a_refused_drawing_is_refused_again(new_campaign):
    line = {"type": "MultiPolygon", "coordinates": [[[[1, 1], [2, 2], [1, 1]]]]}
    again = new_campaign.refused(name="Riverside", area=json.dumps(line)).refused()
    assert "encloses nothing" in text(again.response)


def test_a_refused_list_of_places_is_kept_and_one_that_was_read_is_not_read_again(administrator):
    page = OpenPage(administrator, f"{SURVEYS}add/")
    file = SimpleUploadedFile("p.csv", b"name,e,n\nBern,2600000,1200000\n")
    again = page.refused(places=drawn(0.1), places_file=file).refused(places_crs="EPSG:2056")
    assert "_kept" not in again.inputs
    again.send(name="Lamps", question="On?")
    assert open_places() == ["At 0.1", "Bern"]


def test_a_fixs_photo_survives_a_note_that_is_too_long(ours):
    problem = ours.problem()
    page = OpenPage(ours.client, f"{PROBLEMS}{problem.pk}/do/resolve/")
    again = page.refused(note="x" * 5000, photo=SimpleUploadedFile("fix.jpg", jpeg()))
    assert "Use fix.jpg" in text(again.response)
    again.send(note="Done")
    assert problem.photos.get().stage == "after"


def test_an_imports_file_is_kept_until_it_is_used_or_expires(ours, later, kept):
    page = OpenPage(ours.client, "/admin/transfer/upload/add/")
    first, second = (page.refused(file=SimpleUploadedFile(name, b"lat,lon\n"), campaign="") for name in "ab")
    first.send(campaign=ours.campaign.pk)
    assert (Upload.objects.get().name, Upload.objects.get().file.read()) == ("a", b"lat,lon\n")
    assert len(kept()) == 1
    later(hours=25)
    forget_old_files()
    assert "Choose it again" in text(second.refused(campaign=ours.campaign.pk).response)
    assert kept() == []


def test_in_a_browser_a_large_area_outlives_undo_a_refusal_and_a_double_click(
    live_server, page, administrator, monkeypatch
):
    monkeypatch.setattr(area_field, "LONGEST_CARRIED", 10)
    sign_in(page, live_server, administrator)
    page.goto(f"{live_server.url}{CAMPAIGNS}add/")
    file = {"name": "area.json", "mimeType": "application/json", "buffer": json.dumps(box(0, 10)).encode()}
    page.set_input_files("#id_area", file)
    expect(page.get_by_text("area.json is on the map")).to_be_visible()
    page.get_by_role("button", name="Clear").click()
    page.get_by_role("button", name="Undo").click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("This field is required")).to_be_visible()
    page.get_by_label("Name*", exact=True).fill("Riverside")
    page.get_by_role("button", name="Save").dblclick(delay=30)
    expect(page.get_by_text("is set up")).to_be_visible()
    assert size() == pytest.approx(123, rel=0.01)


def test_a_place_typed_above_a_map_is_read_as_on_the_flag_form(live_server, page, administrator):
    sign_in(page, live_server, administrator)
    page.goto(f"{live_server.url}{SURVEYS}add/")
    for typed, shown in [("https://maps.app.goo.gl/A1b2", "short link"), ("40.5° N, 73.25° W", "1 place")]:
        page.get_by_label("A latitude and longitude", exact=True).fill(typed)
        page.get_by_role("button", name="Add there").click()
        expect(page.locator(".ff-places").get_by_text(shown)).to_be_visible()
    assert json.loads(page.locator("[name=places]").input_value())[0][1:3] == [40.5, -73.25]
