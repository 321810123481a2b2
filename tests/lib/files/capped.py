"""Feeds inputs past the real limits to the readers, with little memory to spare. Prints how each ends.

`test_memory_cap.py` runs this as a process of its own, since a cap cannot be lifted.
"""

import gzip
import io
import json
import os
import resource
import struct
import sys
import zipfile
from pathlib import Path

import django
from django.core.handlers.wsgi import WSGIRequest
from django.utils.module_loading import import_string
from PIL import Image

from flagfix.lib.files import limits
from flagfix.lib.files.areas import read_area
from flagfix.lib.files.photos import MAX_PHOTO_BYTES, process_photo
from flagfix.lib.files.problems import read_problems

MB = limits.MB
HEADROOM = 64 * MB
BODY = HEADROOM + 8 * MB


def padded(path, start, size, end=b""):
    """A sparse file, which takes no disk."""
    with path.open("wb") as file:
        file.write(start)
        file.seek(size - 1)
        file.write(b"\0" + end)
    return path


def png(side):
    file = io.BytesIO()
    Image.new("1", (side, side)).save(file, "PNG", compress_level=1)
    return file.getvalue()


def zip_past_the_limit():
    file = io.BytesIO()
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("a.csv", "w") as member,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // MB + 1):
            member.write(bytes(MB))
    return file.getvalue()


def understated(archive):
    """The zip file's directory says that its member has 100 bytes."""
    size_at = archive.rindex(b"PK\x01\x02") + 24
    return archive[:size_at] + struct.pack("<I", 100) + archive[size_at + 4 :]


def flag(path, content_type):
    """What the API makes of a flag with this body, before it touches the database."""
    environ = {"REQUEST_METHOD": "POST", "CONTENT_TYPE": content_type, "CONTENT_LENGTH": path.stat().st_size}
    view = import_string("flagfix.api.problems.Problems")()
    photos = import_string("flagfix.api.fields.Photos")()

    def read():
        with path.open("rb") as body:
            request = view.initialize_request(WSGIRequest(environ | {"wsgi.input": body}))
            photos.run_validation(request.data["photo"])

    return read


def cases(folder):
    def first_row(source):
        return lambda: next(read_problems(source))

    part = b'--b\r\nContent-Disposition: form-data; name="photo"; filename="a.jpg"\r\n\r\n'
    form = padded(folder / "form", part, BODY, b"\r\n--b--\r\n")
    heavy, wide, packed = bytes(MAX_PHOTO_BYTES + 1), png(8100), zip_past_the_limit()
    deep = b"<kml>" + b"<a>" * 1_000_000
    return {
        "uploaded photo": flag(form, "multipart/form-data; boundary=b"),
        "uploaded JSON": flag(padded(folder / "body", b'{"photo": "', BODY), "application/json"),
        "photo bytes": lambda: process_photo(heavy),
        "CSV bytes": first_row(padded(folder / "a.csv", b"lat,lon\n", limits.MAX_TABLE_BYTES + 1)),
        "JSON bytes": first_row(
            padded(folder / "a.json", b"[{" + b" " * 1024, limits.MAX_DOCUMENT_BYTES + 1)
        ),
        "pixels": lambda: process_photo(wide),
        "rows": first_row(b"lat,lon\n" + b"51.5,0.1\n" * (limits.MAX_PROBLEMS + 1)),
        "zip": first_row(packed),
        "zipped area": lambda: read_area(packed),
        "understated zip": first_row(understated(packed)),
        "gzip": first_row(gzip.compress(bytes(MB)) * (limits.MAX_UNPACKED_BYTES // MB + 1)),
        "XML nesting": first_row(deep),
        "KML nesting": lambda: read_area(deep),
        "JSON nesting": first_row(b"[" * 1_000_000),
        "a good file": first_row(b"lat,lon\n51.5,0.1\n"),
        "the cap itself": lambda: bytearray(HEADROOM * 2),
    }


def ending(work):
    try:
        work()
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return "read"


if __name__ == "__main__":
    django.setup()
    ready = cases(Path(sys.argv[1]))
    cap = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE") + HEADROOM
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    print(json.dumps({name: ending(work) for name, work in ready.items()}))
