"""Places that share a position, and places that come back."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from flagfix.core.dispatch.models import Task
from flagfix.core.dispatch.tasks import close_task
from flagfix.work.places.models import Place
from tests.town import north
from tests.work.places.campaigns import make_round, open_places, place
from tests.work.places.pages import ROUNDS, drawn, exported, submit


def round_at(*places):
    return f"{ROUNDS}{make_round(*places, offered_stops=3).pk}/"


def save(client, path, **changes):
    assert submit(client, f"{path}change/", **changes).status_code == 302


def spots(*rows):
    lines = ["name,lat,lon", *("{},{},{}".format(name, *north(km)) for name, km in rows)]
    return SimpleUploadedFile("spots.csv", "\n".join(lines).encode())


def test_a_files_places_at_one_position_are_named_before_saving(admin_client):
    file = spots(("Baker", 1), ("Chemist", 1), ("Oak", 2))
    reply = admin_client.post(f"{ROUNDS}read/", {"field": "places", "places_file": file}).json()
    assert [row[0] for row in reply["rows"]] == ["Chemist", "Oak"]
    assert "1 place was at the position of another, and merged with it: “Baker” into" in reply["notes"][-1]


@pytest.mark.parametrize("name", ["Trees", ""], ids=["saved", "sent back"])
def test_places_drawn_at_one_position_are_named(admin_client, name):
    path = f"{round_at(1)}change/"
    twins = json.dumps([[each, *north(1), None, None] for each in ("Ash", "Elm")])
    response = submit(admin_client, path, places=twins, name=name)
    assert "“Ash” into “Elm”" in (admin_client.get(response.url) if name else response).text


def test_a_file_leaves_the_details_that_it_lacks_as_they_were(admin_client):
    path = round_at(place(1, open_hours=5))
    save(admin_client, path, places_file=spots(("", 1)))
    assert list(Place.objects.values_list("name", "open_hours")) == [("At 1", 5)]


@pytest.mark.parametrize("removed_first", [True, False])
def test_spots_that_are_uploaded_again_are_listed_once_and_stay_done(admin_client, removed_first):
    path = round_at(1, 2, 3)
    close_task(Task.objects.get(posting__place__name="At 1"), Task.State.DONE)
    if removed_first:
        save(admin_client, path, places=drawn(3))
    save(admin_client, path, places_file=spots(("At 1", 1), ("At 2", 2), ("At 3", 3)))
    listed = sorted((row["place"], row["status"]) for row in exported(admin_client, path))
    assert listed == [("At 1", "done"), ("At 2", "waiting"), ("At 3", "waiting")]
    assert open_places() == ["At 2", "At 3"]
    assert Place.objects.filter(retired=False).count() == 3
