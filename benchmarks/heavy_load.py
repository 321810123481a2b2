"""The memory that photos and stalled clients take, and whether pages answer meanwhile. Linux only.

    python -m benchmarks.heavy_load [--production] [--cap MB] [--only PATTERN]

It runs `flagfix web` and `flagfix bot`, and adds up their memory and their decoders' (PSS) many times a
second. If that grows by the cap, they are killed and the run fails. It also fails if the home page does not
answer, or a request ends otherwise than it should.
"""

import argparse
import base64
import io
import os
import re
import resource
import socket
import statistics
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from itertools import count
from pathlib import Path

import django
import httpx
from PIL import Image

from bots.sandbox.server import Sandbox
from flagfix.lib.files.limits import MB
from flagfix.lib.files.photos import MAX_PHOTO_BYTES
from tests.processes import Parts, Services, environment_for

PATIENCE = 600
PHONE = (8160, 6120)  # 50 megapixels
PLACE = {"category": "litter", "lat": "40.73", "lon": "-73.99"}
Load = Callable[[], list[str]]  # Says how each of its requests ended.


class Callers:
    """Each request comes from a new address, so that no limit on an address ends a load early."""

    def __init__(self, port: int, sandbox: Sandbox, open311_key: str) -> None:
        self.port, self.sandbox, self.open311_key = port, sandbox, open311_key
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=PATIENCE)
        self._numbers = count(1)

    def post(self, path: str, **body: object) -> httpx.Response:
        number, token = next(self._numbers), "a" * 32
        headers = {"X-Forwarded-For": f"10.0.{number // 256}.{number % 256}"}
        headers |= {"Cookie": f"csrftoken={token}", "X-CSRFToken": token}
        return self.client.post(path, headers=headers, **body)

    def form(self, photo: bytes) -> str:
        reply = self.post("/flag/photo/", files={"photo": ("a", photo)}).raise_for_status().json()
        return "stored" if reply["photos"] else "too heavy" if "format" in reply["errors"][0] else "refused"

    def api(self, photo: bytes) -> str:
        return _stored(self.post("/api/v1/problems/", data=PLACE, files=[("photo", ("a", photo))] * 10))

    def api_json(self, photo: bytes) -> str:
        flag = PLACE | {
            "description": "🗑 makes Python widen the text",
            "photo": base64.b64encode(photo).decode(),
        }
        return _stored(self.post("/api/v1/problems/", json=flag))

    def open311(self, photo: bytes) -> str:
        form = {"api_key": self.open311_key, "service_code": "litter", "lat": "40.73", "long": "-73.99"}
        return _stored(
            self.post("/open311/v2/requests.json", data=form, files=[("media", ("a", photo))] * 10)
        )

    def chat(self, photo: bytes) -> str:
        from flagfix.core.problems.models import Photo  # It needs Django to be set up.

        phone = self.sandbox.phone()
        phone.send_photo(photo, as_file=True)
        while not phone.messages:
            time.sleep(0.1)
        return "stored" if Photo.objects.filter(sender__contacts__address=phone.id).exists() else "refused"

    def stall(self, start: bytes, connections: int = 1500) -> list[str]:
        """Each connection sends this much, and then neither sends nor reads."""
        with ExitStack() as held:
            for _ in range(connections):
                connection = held.enter_context(socket.socket())
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
                connection.connect(("127.0.0.1", self.port))
                connection.sendall(start)
                time.sleep(0.003)
            time.sleep(3)
        return ["stalled"] * connections


def _stored(response: httpx.Response) -> str:
    return "stored" if response.status_code == 201 else response.text[:80]


def at_once(times: int, send: Callable[[bytes], str], photo: bytes) -> list[str]:
    with ThreadPoolExecutor(times) as pool:
        return list(pool.map(send, [photo] * times))


def picture(size: tuple[int, int], file_format: str, flat: bool = False, **options: object) -> bytes:
    if flat:
        image = Image.new("RGBA", size, (20, 60, 200, 128))
    else:
        coarse = (size[0] // 16, size[1] // 16)
        image = Image.merge("RGB", [Image.effect_noise(coarse, 40) for _ in "RGB"]).resize(size)
    file = io.BytesIO()
    image.save(file, file_format, **options)
    return file.getvalue()


def loads(callers: Callers) -> dict[str, tuple[Load, str]]:
    """Each load by its name, with how its requests should end."""
    heic = partial(picture, PHONE, "HEIF", quality=40, enc_params={"preset": "ultrafast"})
    square = partial(picture, (8000, 8000), flat=True)
    progressive = partial(picture, PHONE, "JPEG", progressive=True)
    phone, untiled = picture(PHONE, "JPEG"), heic(tile_size=0)
    largest = phone.ljust(MAX_PHOTO_BYTES)
    photos = {
        "Form: 8 PNGs of 8000 x 8000 RGBA": (8, callers.form, square("PNG")),
        "Form: 40 JPEGs of 12 MP": (40, callers.form, picture((4000, 3000), "JPEG")),
        "Form: 8 JPEGs of 50 MP": (8, callers.form, phone),
        "Form: 8 progressive JPEGs of 50 MP": (8, callers.form, progressive()),
        "Form: 8 HEICs of 50 MP, in tiles": (8, callers.form, heic(tile_size=512)),
        "Form: 8 HEICs of 50 MP, in one piece": (8, callers.form, untiled),
        "Form: 8 WebPs of 8000 x 8000 RGBA": (8, callers.form, square("WEBP", lossless=True, method=0)),
        "API: 4 flags, each with ten of 20 MB": (4, callers.api, largest),
        "API: 8 flags with 20 MB in base64": (8, callers.api_json, largest),
        "Open311: 4 requests, each with ten of 20 MB": (4, callers.open311, largest),
        "Chat: 8 files of 20 MB": (8, callers.chat, largest),
    }
    heavy = progressive(subsampling=0)
    post = b"POST /flag/photo/ HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000\r\n\r\n"
    stalls = {
        "1,500 stalled uploads": post + bytes(30_000),
        "1,500 stalled headers": b"GET / HTTP/1.1\r\nCookie: " + b"a" * 30_000,
        "1,500 replies unread": b"GET /static/leaflet/leaflet.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 20,
    }
    return {
        **{name: (partial(at_once, *load), "stored") for name, load in photos.items()},
        "Form: 8 that are too heavy to decode": (partial(at_once, 8, callers.form, heavy), "too heavy"),
        **{name: (partial(callers.stall, start), "stalled") for name, start in stalls.items()},
    }


def memory(parts: Parts) -> int:
    """Of the parts and their decoders. PSS counts once what they share."""
    ours, total = {str(process.pid) for process in parts.processes.values()}, 0
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, IndexError):  # It has just ended.
            parent = (folder / "stat").read_text().rpartition(")")[2].split()[1]
            # Until a child starts its own program, it shows its parent's memory as its own.
            if folder.name in ours or (parent in ours and b"pictures" in (folder / "cmdline").read_bytes()):
                total += int((folder / "smaps_rollup").read_text().split("Pss:")[1].split()[0]) * 1024
    return total


def page_seconds(client: httpx.Client) -> float:
    """On a new connection, as a visitor has."""
    start = time.perf_counter()
    client.get("/", headers={"Connection": "close"}, timeout=10).raise_for_status()
    return time.perf_counter() - start


def measure(
    load: Load, parts: Parts, client: httpx.Client, most: int
) -> tuple[Counter[str], int, list[float]]:
    """How the requests ended, the peak of the memory, and the home page's times."""
    peak, is_over = 0, threading.Event()

    def visit() -> list[float]:
        times = [page_seconds(client)]
        while not is_over.wait(0.1):
            times.append(page_seconds(client))
        return times

    with ThreadPoolExecutor(2) as pool:
        endings, times = pool.submit(load), pool.submit(visit)
        while not endings.done():
            peak = max(peak, memory(parts))
            if peak >= most:
                parts.__exit__()
                print(f"Killed at the cap, with {peak // MB} MB in use.", flush=True)
                os._exit(1)  # Some callers would wait for ever.
            time.sleep(0.005)
        is_over.set()
        return Counter(endings.result()), peak, times.result()


def set_up_site() -> str:
    from flagfix.lib.command import prepare_database  # These need Django to be set up.
    from flagfix.open311.keys import issue_key
    from flagfix.open311.models import Key

    prepare_database()
    return issue_key(Key(name="Benchmark"))


def run(callers: Callers, cap: int, only: str) -> None:
    chosen = {name: load for name, load in loads(callers).items() if re.search(only, name)}
    with Parts(f"web --port {callers.port}", "bot") as parts, httpx.Client(trust_env=False) as visitor:
        visitor.base_url = callers.client.base_url
        callers.chat(picture((64, 64), "JPEG"))
        while True:
            with suppress(httpx.ConnectError):
                page_seconds(visitor)
                break
            time.sleep(0.2)
        quiet = statistics.median(page_seconds(visitor) for _ in range(20))
        at_rest = memory(parts)
        print(f"At rest: {at_rest // MB} MB, and the home page in {quiet * 1000:.0f} ms")
        print(f"{'':<46}{'growth':>8}{'took':>7}   home page: median (times at rest), slowest")
        for name, (load, expected) in chosen.items():
            start = time.perf_counter()
            endings, peak, times = measure(load, parts, visitor, at_rest + cap)
            median, took = statistics.median(times), time.perf_counter() - start
            pages = f"{median * 1000:.0f} ms ({median / quiet:.1f}), {max(times) * 1000:.0f} ms"
            print(f"{name:<46}{(peak - at_rest) // MB:>5} MB{took:>5.0f} s   {pages}", flush=True)
            if set(endings) != {expected}:
                raise SystemExit(f"Each should have ended as “{expected}”: {dict(endings)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--production", action="store_true", help="on a PostGIS and a Redis of its own")
    parser.add_argument("--cap", type=int, default=250, help="the growth allowed, in MB (default: 250)")
    parser.add_argument("--only", default="", help="a pattern for the names of the loads to run")
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with (
        tempfile.TemporaryDirectory() as folder,
        Sandbox() as sandbox,
        Services(options.production) as services,
    ):
        os.environ.update(environment_for(folder, sandbox, services), FLAGFIX_PROXIES="1")
        django.setup()
        run(Callers(port, sandbox, set_up_site()), options.cap * MB, options.only)


if __name__ == "__main__":
    main()
