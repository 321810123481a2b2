"""One flagfix feeding another: the test's own is the town, and a second process is the city."""

import re
from contextlib import suppress

import httpx

from flagfix import clock
from flagfix.core.problems.models import Problem
from flagfix.open311 import handover
from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.models import Case, Endpoint, MediaHost
from tests.open311.city import picture
from tests.town import north

ISSUE_KEY_AND_SERVE = """
from django.core.management import call_command
from flagfix.lib.command import prepare_database
from flagfix.open311.keys import issue_key
from flagfix.open311.models import Key
prepare_database()
print("key", issue_key(Key(name="The town", speaks_for_city=True)), flush=True)
call_command("web", port={port})
"""


def test_one_flagfix_pulls_from_another_hands_over_to_it_and_follows_it(
    town, flagfix, migrated, port, site, monkeypatch
):
    migrated()
    url = f"http://127.0.0.1:{port}"
    process = flagfix("shell", "-v0", "-c", ISSUE_KEY_AND_SERVE.format(port=port), FLAGFIX_URL=url)
    key = process.wait_for(r"key (\S+)\n")[1]
    process.wait_until(lambda: is_up(site))
    Endpoint.objects.create(
        campaign=town.campaign, url=f"{url}/open311/v2", api_key=key, pulls=True, hands_over=True
    )
    MediaHost.objects.create(host=f"127.0.0.1:{port}")

    def poll():
        town.later(minutes=16)
        talk_to_cities()
        town.settle()

    lat, lon = north(30)
    flag = {"category": "graffiti", "lat": lat, "lon": lon, "description": "Графіті <3 🎨"}
    site.post("/api/v1/problems/", data=flag, files={"photo": picture()}).raise_for_status()
    poll()
    pulled = Problem.objects.get()
    assert (pulled.category.slug, pulled.description, pulled.lat) == ("graffiti", "Графіті <3 🎨", lat)
    assert (pulled.photos.count(), pulled.tasks.get().kind) == (1, "verify")

    helper, reporter = town.volunteer(), town.citizen()
    pothole = reporter.flag("Pothole")
    helper.verify()
    with monkeypatch.context() as patch:
        patch.setattr(handover, "note_receipt", lambda *args: None)  # The receipt is lost.
        talk_to_cities()
    assert Case.objects.get(problem=pothole).state == "unsure"
    poll()
    number = re.search(r"Its number there is (\d+)", reporter.last.text)[1]
    assert [each["service_code"] for each in site.get("/open311/v2/requests.json").json()] == [
        "pothole",
        "graffiti",
    ]

    for request_id, status in {number: "FIXED", pulled.source_id: "NO_FURTHER_ACTION"}.items():
        update = {
            "service_request_id": request_id,
            "status": status,
            "updated_datetime": clock.now().isoformat(),
        }
        form = update | {"api_key": key, "update_id": "1"}
        site.post("/open311/v2/servicerequestupdates.xml", data=form).raise_for_status()
    poll()
    assert list(Problem.objects.order_by("pk").values_list("status", flat=True)) == ["rejected", "fixed"]
    assert "has been fixed" in reporter.last.text


def is_up(site):
    with suppress(httpx.TransportError):
        return site.get("/open311/v2/services.xml").is_success
    return False
