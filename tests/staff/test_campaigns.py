"""The form of a repair campaign."""

import io
import json
import re
import zipfile
from datetime import date

import pyproj
import pytest
import shapefile
from django.core.files.uploadedfile import SimpleUploadedFile

import assign
from bots.telegram.models import BotIdentity
from flagfix.campaigns.coverage import campaign_for
from flagfix.campaigns.models import Campaign, Category
from flagfix.staff.campaigns import area_field
from flagfix.staff.campaigns.policy_field import policies_in
from tests.staff.office import CAMPAIGNS, box, campaign_form, fresh, text
from tests.staff.pages import OpenPage

KML_WITH_A_HOLE = """<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon>
<outerBoundaryIs><LinearRing><coordinates>30,50,9 31,50,9 31,51,9 30,51,9 30,50,9</coordinates></LinearRing>
</outerBoundaryIs><innerBoundaryIs><LinearRing><coordinates>30.4,50.4 30.6,50.4 30.6,50.6 30.4,50.6 30.4,50.4
</coordinates></LinearRing></innerBoundaryIs></Polygon></Placemark></kml>"""


def upload(content, name="area.geojson"):
    return SimpleUploadedFile(name, content if isinstance(content, bytes) else content.encode())


def shapefile_in_feet():
    """Around Union Square, with no .prj file."""
    x, y = pyproj.Transformer.from_crs(4326, 2263, always_xy=True).transform(-73.9911, 40.7359)
    shapes, archive = io.BytesIO(), io.BytesIO()
    with shapefile.Writer(shp=shapes, shx=io.BytesIO(), dbf=io.BytesIO()) as writer:
        writer.field("name")
        writer.poly([box(y, x, 500)["coordinates"][0][0][::-1]])
        writer.record("square")
    with zipfile.ZipFile(archive, "w") as zipped:
        zipped.writestr("square.shp", shapes.getvalue())
    return upload(archive.getvalue(), "square.zip")


@pytest.fixture
def add(administrator):
    return lambda **changes: administrator.post(f"{CAMPAIGNS}add/", campaign_form(**changes))


def riverside():
    return Campaign.objects.get(name="Riverside")


def errors(response):
    return {name: " ".join(found) for name, found in response.context["adminform"].form.errors.items()}


def test_a_name_is_enough(add):
    response = add()
    campaign = riverside()
    assert response.url == f"{CAMPAIGNS}{campaign.pk}/change/"
    assert (campaign.slug, campaign.kind, campaign.policy) == ("riverside", "repair", "adaptive")


def test_short_names_are_made_unique_from_any_script(add):
    for name in ("Riverside", "Riverside", "Поділ", "Оболонь"):
        add(name=name)
    slugs = set(Campaign.objects.values_list("slug", flat=True))
    assert slugs == {"default", "riverside", "riverside-2", "campaign", "campaign-2"}


def test_every_setting_is_saved(add):
    litter = Category.objects.get(slug="litter")
    settings = {"time_zone": "Europe/Kyiv", "verdict": "majority", "verdict_size": 5, "fix_hours": 12}
    add(**settings, categories=litter.pk, starts_on="2030-01-02", approve_problems="on")
    campaign = riverside()
    assert {name: getattr(campaign, name) for name in settings} == settings
    assert (campaign.starts_on, campaign.approve_problems) == (date(2030, 1, 2), True)
    assert list(campaign.categories.all()) == [litter]


def test_an_uploaded_area_keeps_its_hole_through_later_edits(add, administrator):
    add(area_file=upload(KML_WITH_A_HOLE, "area.kml"))
    saved = administrator.post(f"{CAMPAIGNS}{riverside().pk}/change/", campaign_form(fix_hours=5))
    assert saved.status_code == 302
    assert [campaign_for(*place).slug for place in [(50.2, 30.2), (50.5, 30.5)]] == ["riverside", "default"]


def test_a_projected_file_is_refused_until_its_system_is_named(add):
    advice = errors(add(area_file=shapefile_in_feet()))["area"]
    assert "not degrees" in advice
    assert "--crs" not in advice
    add(area_file=shapefile_in_feet(), area_crs="EPSG:2263")
    assert campaign_for(40.7359, -73.9911) == riverside()


def test_an_area_drawn_across_the_antimeridian_covers_both_sides(add):
    add(area=json.dumps(box(-17, 180, 0.5)))
    assert [campaign_for(-17, lon).slug for lon in (179.8, -179.8, 0)] == [
        "riverside",
        "riverside",
        "default",
    ]


def test_an_uploaded_area_survives_a_mistake_in_another_field(add):
    again = add(name="", area_file=upload(json.dumps(box(50, 30))))
    add(area=again.context["adminform"].form.fields["area"].widget.carried)
    assert campaign_for(50, 30) == riverside()


def test_a_file_is_read_for_the_map_only_by_staff_and_nothing_is_stored(ours, client):
    def read(client, field="area"):
        return client.post(f"{CAMPAIGNS}read/", {"field": field, "area_file": upload(KML_WITH_A_HOLE)})

    [[_, hole]] = read(ours.client).json()["area"]["coordinates"]
    assert [30.4, 50.4] in hole
    assert (read(ours.client, "name").status_code, read(client).status_code) == (404, 302)
    assert fresh(ours.campaign).area == ours.campaign.area


def test_a_saved_drawing_comes_back_with_the_corners_that_it_had(add):
    add(area=json.dumps(box(50, 30)))
    [[ring]] = area_field.outline(riverside().area)["coordinates"]
    assert len(ring) == 4 + 1


def test_a_detailed_outline_is_thinned_for_the_page():
    circle = area_field.shapely.Point(30, 50).buffer(0.1, quad_segs=10_000)
    shown = area_field.shape(area_field.outline(area_field.mapping(circle)))
    assert area_field.shapely.get_num_coordinates(shown) < area_field.MOST_POINTS_SHOWN
    assert shown.area == pytest.approx(circle.area, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"area_file": upload(b"\x89PNG", "map.png")}, "area", "map.png: This is not an area file"),
        ({"area": '{"type": "MultiPolygon", "coordinates": [[[[1, 1], [2, 2]]]]}'}, "area", "three corners"),
        ({"starts_on": "2030-02-01", "ends_on": "2030-01-01"}, "ends_on", "ends before it starts"),
        ({"time_zone": "Mars/Olympus"}, "time_zone", "not a time zone"),
        ({"policy": "cover-basic"}, "policy", "valid choice"),
        ({"options-adaptive-k": "0"}, "options", "“Most people asked at once” must be at least 1"),
        ({"options-adaptive-explore": "nan"}, "options", "must be a number"),
        ({"policy": "budget-tasc", "options-budget-tasc-budget": "0.5"}, "options", "buys none"),
        ({"total_budget": "50"}, "reward_unit", "Say what the budget is in"),
        ({"verify_hours": "0"}, "verify_hours", "greater than or equal to 1"),
        ({"slug": "default"}, "slug", "already exists"),
    ],
)
def test_a_mistake_is_named_beside_its_field(add, changes, field, words):
    found = errors(add(**changes))
    assert list(found) == [field]
    assert words in found[field]
    assert Campaign.objects.count() == 1


def test_every_repair_policy_can_be_chosen_and_keeps_only_its_own_options(ours):
    policies = policies_in(Campaign.POLICY_FAMILIES["repair"])
    typed = {
        f"options-{each.name}-{option.name}": option.default for each in policies for option in each.options
    }
    for policy in policies:
        ours.client.post(f"{CAMPAIGNS}{ours.campaign.pk}/change/", campaign_form(policy=policy.name, **typed))
        campaign = fresh(ours.campaign)
        assert campaign.make_policy().name == policy.name
        assert campaign.options.keys() == {option.name for option in policy.options} - {"wait_minutes"}


def test_policies_are_offered_in_plain_words(administrator):
    page = text(administrator.get(f"{CAMPAIGNS}add/"))
    assert assign.describe("geo-nnp").title in page
    assert assign.describe("geo-nnp").summary in page
    assert assign.describe("routes").title not in page


@pytest.mark.parametrize(
    ("policy", "options", "shown"),
    [
        ("adaptive", {"k": 3}, []),
        ("adaptive", {"k": 5}, ["It needs no tuning"]),
        ("geo-nnp", {}, ["Research policies"]),
    ],
)
def test_research_policies_and_tuning_are_folded_away_unless_in_use(ours, policy, options, shown):
    ours.configure(policy=policy, options=options)
    page = OpenPage(ours.client, f"{CAMPAIGNS}{ours.campaign.pk}/change/")
    folded = re.findall(r'<details class="ff-more">\s*<summary>([\w ]+)', page.response.text)
    assert sorted(folded + shown) == ["It needs no tuning", "Research policies"]
    assert page.send().status_code == 302
    assert fresh(ours.campaign).policy == policy
    assert fresh(ours.campaign).options.items() >= options.items()


def test_a_ledger_keeps_one_unit(ours):
    ours.work()
    changed = ours.client.post(f"{CAMPAIGNS}{ours.campaign.pk}/change/", campaign_form(reward_unit="points"))
    assert "Its ledger is in EUR" in errors(changed)["reward_unit"]


def test_only_a_campaign_with_no_history_is_deleted(ours, theirs, administrator):
    ours.problem()
    for office in (ours, theirs):
        administrator.post(f"{CAMPAIGNS}{office.campaign.pk}/delete/", {"post": "yes"})
    assert set(Campaign.objects.values_list("slug", flat=True)) == {"default", "ours"}


def test_the_poster_leads_to_the_page_that_joins_or_else_to_the_only_chat(ours, settings):
    poster, invite = (f"{CAMPAIGNS}{ours.campaign.pk}/{page}/" for page in ("poster", "invite"))
    assert ours.client.get(poster).context["link"].endswith("/join/?campaign=ours")
    settings.EMAIL_BACKEND = "django.core.mail.backends.filebased.EmailBackend"
    assert "Nobody can join until" in text(ours.client.get(invite))
    BotIdentity.objects.create(username="test_bot")
    assert ours.client.get(poster).context["link"] == "https://t.me/test_bot?start=join_ours"


def test_the_admin_is_english_whatever_the_browser_prefers(ours):
    page = text(ours.client.get(f"{CAMPAIGNS}{ours.campaign.pk}/change/", headers={"accept-language": "uk"}))
    assert "Save and continue editing" in page
