"""A running site on a small disk that really fills. Mounting one takes root on Linux."""

import io
import shutil
import subprocess
from contextlib import suppress

import pytest
from PIL import Image

FLAG = {"category": "litter", "lat": 40.73, "lon": -73.99}
TOKEN = "a" * 32


@pytest.fixture
def disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=24m", "tmpfs", folder]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs to mount a small disk")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("ab", buffering=0) as file:
        while file.write(bytes(4096)):
            pass


def noise(side):
    file = io.BytesIO()
    Image.effect_noise((side, side), 50).save(file, "JPEG")
    return {"photo": ("a.jpg", file.getvalue())}


def test_a_full_disk_is_named_while_reading_goes_on_and_nothing_is_left_behind(
    disk, flagfix, migrated, port, site
):
    data = disk / "data"
    migrated(data)
    settings = {"FLAGFIX_DATA_DIR": str(data), "TMPDIR": str(disk), "FLAGFIX_API_REQUESTS_PER_MINUTE": "200"}
    run = flagfix("run", "--port", port, **settings)
    run.wait_for("flagfix is running")
    site.headers.update({"Cookie": f"csrftoken={TOKEN}", "X-CSRFToken": TOKEN})
    problem = site.post("/api/v1/problems/", data=FLAG, files=noise(50)).json()

    def flag_is_refused():
        fill(disk)  # SQLite reuses its log, and the broker frees a little.
        return site.post("/api/v1/problems/", json=FLAG).json().get("code") == "disk_full"

    run.wait_until(flag_is_refused)

    [fault] = site.get("/healthz").json()["faults"]
    assert fault.startswith("The disk is full, and has no room for the data folder")
    reads = ["/", "/flag/", "/totals/", f"/problems/{problem['id']}/", "/open311/v2/requests.json"]
    assert {path: site.get(path).status_code for path in reads} == dict.fromkeys(reads, 200)
    for photo in (noise(50), noise(900)):  # The large one does not even fit while it is received.
        page = site.post("/flag/photo/", files=photo, headers={"Accept-Language": "en"})
        assert (page.status_code, "disk is full" in page.text) == (503, True)
        reply = site.post("/api/v1/problems/", data=FLAG, files=photo)
        assert (reply.status_code, reply.json()["code"]) == (503, "disk_full")
    statuses = [site.get("/api/v1/categories/").status_code for _ in range(260)]
    assert (statuses[0], set(statuses)) == (200, {200, 429})
    backup = flagfix("backup", disk / "town.zip", **settings)
    assert (backup.finish(), "No space left" in backup.stderr) == (1, True)
    run.wait_until(lambda: "No space left" in run.stdout.partition("beat ")[2])

    (disk / "filler").unlink()

    run.wait_until(lambda: site.get("/healthz").status_code == 200)
    assert site.post("/flag/photo/", files=noise(900)).json()["photos"]
    assert len(list(data.glob("media/**/*.jpg"))) == 4
    run.wait_until(lambda: not [*data.glob("broker/*.part"), *disk.glob("*town.zip*")])
