"""Every address here is a loopback server that the test starts."""

import gzip
import time

import pytest
from django.core.exceptions import ValidationError

from flagfix.core.problems.models import Photo, Problem
from flagfix.open311.jobs import talk_to_cities
from flagfix.open311.models import Download, MediaHost
from flagfix.transfer import downloads
from tests.factories import configure
from tests.open311.city import picture


@pytest.fixture
def post_photo(client, api_key):
    def post_photo(url):
        form = {"api_key": api_key, "service_code": "litter", "lat": 1, "long": 1, "media_url": url}
        response = client.post("/open311/v2/requests.json", form)
        assert response.status_code == 201
        return response.json()[0]["service_notice"]

    return post_photo


@pytest.fixture
def allowed(serve, db):
    def start(answer):
        server = serve(answer)
        MediaHost.objects.create(host=server.host)
        return server

    return start


def photo(call):
    return 200, picture()


def test_a_photo_from_an_allowed_host_is_fetched_by_the_job(post_photo, allowed):
    host = allowed(photo)
    post_photo(f"{host.url}/a.jpg ")
    assert not host.calls
    talk_to_cities()
    talk_to_cities()
    assert (len(host.calls), len(Problem.objects.get().public_photos)) == (1, 1)


def test_no_other_host_is_called_and_the_request_is_kept(post_photo, allowed, serve):
    host, other = allowed(photo), serve(photo)
    tricks = [
        other.url,
        f"http://{host.host}@{other.host}",
        f"{other.url}/#@{host.host}",
        f"ftp://{host.host}",
    ]
    for url in [*tricks, "http://[", "a.jpg"]:
        assert "not allowed its host" in post_photo(f"{url}/a.jpg")
    talk_to_cities()
    assert host.calls + other.calls == []


def test_a_redirect_is_followed_only_to_an_allowed_host(post_photo, allowed, serve):
    mirror, other = allowed(photo), serve(photo)
    host = allowed(lambda call: (302, b"", {"Location": call.given.get("to", "/again")}))
    for query in (f"to={mirror.url}", f"to={other.url}", f"to=//{other.host}", "to=http://[", "loop"):
        post_photo(f"{host.url}/?{query}")
    talk_to_cities()
    assert (len(mirror.calls), other.calls, Photo.objects.count()) == (1, [], 1)
    assert len([call for call in host.calls if call.path == "/again"]) == downloads.MOST_REDIRECTS


def test_a_host_that_staff_remove_is_not_called_for_what_was_queued(post_photo, allowed):
    host = allowed(photo)
    post_photo(host.url)
    MediaHost.objects.all().delete()
    talk_to_cities()
    assert (host.calls, Download.objects.count()) == ([], 0)


def test_a_failing_host_is_tried_five_times_and_a_file_that_is_no_photo_once(post_photo, allowed, later):
    failing, wrong = allowed(lambda call: (500, b"")), allowed(lambda call: (200, b"<html>"))
    post_photo(failing.url)
    post_photo(wrong.url)
    for _ in range(7):
        talk_to_cities()
        later(days=1)
    assert (len(failing.calls), len(wrong.calls), Download.objects.count(), Photo.objects.count()) == (
        5,
        1,
        0,
        0,
    )


def test_a_photo_that_arrives_after_approval_waits_for_staff(post_photo, allowed, campaign):
    configure(campaign, approve_problems=True)
    post_photo(allowed(photo).url)
    Problem.objects.update(published=True)
    talk_to_cities()
    assert Photo.objects.get().hidden


@pytest.mark.parametrize("packed", [False, True])
def test_a_reply_past_the_limit_is_refused_even_when_packed(serve, packed):
    body = bytes(100_000)
    server = serve(
        lambda call: (200, gzip.compress(body), {"Content-Encoding": "gzip"}) if packed else (200, body)
    )
    url = downloads.web_address(server.url)
    assert downloads.get(url, 100_000, bool).body == body
    with pytest.raises(downloads.DownloadError, match="sent more than"):
        downloads.get(url, 99_999, bool)


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nX-Slow: ", b"HTTP/1.0 200 OK\r\n\r\n"])
def test_a_server_that_drips_is_hung_up_on(serve, monkeypatch, start):
    def drip(call):
        call.handler.wfile.write(start)
        while True:
            call.handler.wfile.write(b"x")
            time.sleep(0.01)

    monkeypatch.setattr(downloads, "SECONDS_IN_ALL", 0.3)
    with pytest.raises(downloads.DownloadError, match="took more than"):
        downloads.get(downloads.web_address(serve(drip).url), 10**6, bool)


def test_a_pasted_address_becomes_its_host(db):
    host = MediaHost(host=" HTTPS://Photos.Example.org:443/a.jpg")
    host.full_clean()
    assert host.host == "photos.example.org"
    with pytest.raises(ValidationError, match="whole name"):
        MediaHost(host="*.example.org").full_clean()
