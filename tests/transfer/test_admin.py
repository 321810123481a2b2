import pytest
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from flagfix.core.problems.models import Problem
from flagfix.geo.models import Visit
from flagfix.lib.files import limits
from flagfix.transfer.models import Upload
from flagfix.transfer.uploads import expire_uploads
from tests.work.places.campaigns import make_survey

LIST = "/admin/transfer/upload/"
FILE = b"user,type,lat,lon\n1,<script>Litter,50.45,30.52\n2,Litter,48.85,2.35\n"


@pytest.fixture(autouse=True)
def stored_files(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"
    return lambda: list(settings.MEDIA_ROOT.glob("uploads/*"))


@pytest.fixture
def coordinator(client, ward):
    user = User.objects.create(username="coordinator", is_staff=True)
    user.campaigns.add(ward)
    client.force_login(user)
    return client


def send(client, kind="problems", **fields):
    return client.post(f"{LIST}add/", {"file": SimpleUploadedFile("f.csv", FILE), "kind": kind, **fields})


@pytest.mark.parametrize(("kind", "model"), [("problems", Problem), ("checkins", Visit)])
def test_a_coordinator_previews_then_imports_into_their_area(coordinator, ward, stored_files, kind, model):
    preview = send(coordinator, kind, campaign=ward.pk).url
    page = coordinator.get(preview)
    assert page.context["summary"]["imported"] == 1
    assert "outside the area of Ward" in page.text
    assert "<script>Litter" not in page.text
    assert (model.objects.count(), len(stored_files())) == (0, 1)
    for _ in range(2):
        coordinator.post(preview, {"import": ""})
    assert (model.objects.count(), stored_files()) == (1, [])
    assert "1 imported, 1 skipped" in coordinator.get(LIST).text


def test_a_coordinator_cannot_import_elsewhere(coordinator, campaign):
    for choice in ("", campaign.pk):
        assert "campaign" in send(coordinator, campaign=choice).context["form"].errors
    assert not Upload.objects.exists()


def test_a_survey_of_their_own_does_not_let_them_import_everywhere(coordinator, ward):
    survey = make_survey(0).campaign
    survey.coordinators.set(ward.coordinators.all())
    assert "campaign" in send(coordinator, "checkins", campaign=survey.pk).context["form"].errors


def test_a_coordinator_cannot_reach_another_campaigns_upload(admin_client, coordinator, campaign):
    preview = send(admin_client, campaign=campaign.pk).url
    assert (
        coordinator.get(preview).status_code == coordinator.post(preview, {"import": ""}).status_code == 404
    )
    assert "f.csv" not in coordinator.get(LIST).text


def test_staff_with_no_campaign_cannot_import(coordinator, ward):
    ward.coordinators.clear()
    assert coordinator.get(LIST).status_code == send(coordinator, campaign=ward.pk).status_code == 403


def test_options_that_were_not_previewed_import_nothing(admin_client, campaign):
    page = admin_client.post(send(admin_client).url, {"import": "", "swap": "True"}, follow=True)
    assert "nothing was imported yet" in page.text
    assert not Problem.objects.exists()


def test_too_large_an_upload_is_refused(admin_client, campaign, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UPLOAD_BYTES", 10)
    assert "import it by command" in send(admin_client).text


def test_a_file_goes_when_discarded_or_left_for_a_day(admin_client, campaign, stored_files, later):
    first, _ = send(admin_client).url, send(admin_client)
    admin_client.post(first, {"discard": ""})
    expire_uploads()
    assert len(stored_files()) == 1
    later(hours=25)
    expire_uploads()
    assert (stored_files(), Upload.objects.count()) == ([], 0)


def test_in_a_browser_a_refusal_leads_to_its_option_and_on_to_the_import(
    live_server, campaign, page, admin_client, tmp_path
):
    (tmp_path / "swiss.csv").write_text("type;e;n\nGraffiti;2600000;1200000\n")
    session = admin_client.cookies["sessionid"].value
    page.context.add_cookies([{"name": "sessionid", "value": session, "url": live_server.url}])
    page.goto(f"{live_server.url}{LIST}add/")
    page.set_input_files("input[type=file]", tmp_path / "swiss.csv")
    page.get_by_role("button", name="Preview").click()
    expect(page.get_by_role("alert")).to_contain_text("--crs", timeout=30_000)
    page.get_by_label("Coordinate system").fill("EPSG:2056")
    page.keyboard.press("Enter")
    page.get_by_role("cell", name="46.95108").wait_for()
    page.get_by_role("button", name="Import", exact=True).click()
    page.get_by_role("heading", name="1 imported").wait_for()
    assert Problem.objects.get().category.slug == "graffiti"
