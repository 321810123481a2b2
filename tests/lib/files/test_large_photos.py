"""Photos that are decoded in pieces, or by a decoder that is ended at its limit."""

import io
import struct
import sys
import tracemalloc
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest
from PIL import ExifTags, Image, ImageChops, ImageOps, ImageStat

from flagfix.lib.files import photos
from flagfix.lib.files.photos import PhotoError, process_photo
from flagfix.lib.files.pictures import heif
from flagfix.lib.files.pictures.cleaning import clean

SIZE = (2201, 601)  # Over the kept size, odd, and no multiple of a tile.
QUICK = {"enc_params": {"preset": "ultrafast"}}
TILED = QUICK | {"tile_size": 512}
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory needs Linux")


def saved(image, file_format, orientation=1, **options):
    exif, file = Image.Exif(), io.BytesIO()
    exif[ExifTags.Base.Orientation] = orientation
    image.save(file, file_format, exif=exif.tobytes(), **options)
    return file.getvalue()


def ramps(mode):
    """Differs under every turn and flip."""
    down = Image.linear_gradient("L")
    across = down.rotate(90)
    return Image.merge("RGBA", [down, across, ImageOps.invert(down), across]).resize(SIZE).convert(mode)


def assert_looks_as_if_decoded_whole(data):
    photo = Image.open(io.BytesIO(clean(data).full))
    whole = ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGBA")
    whole.thumbnail((2048, 2048))
    expected = Image.new("RGB", whole.size, "white")
    expected.paste(whole, mask=whole)
    assert photo.size == expected.size
    assert max(ImageStat.Stat(ImageChops.difference(photo, expected)).mean) < 2.5


def png(width, height, depth, colour_type, pixels, interlaced=False, after=()):
    header = struct.pack(">IIBBBBB", width, height, depth, colour_type, 0, 0, interlaced)
    chunks = [(b"IHDR", header), (b"IDAT", pixels), *after, (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks
    )


def black_rows(row_bytes, rows):
    """A deflated stream, made quickly of one block that repeats."""
    packer = zlib.compressobj()
    first, other = (packer.compress(bytes(row_bytes + 1)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    adler = (row_bytes + 1) * rows % 65521 << 16 | 1
    return first + other * (rows - 1) + b"\x03\0" + struct.pack(">I", adler)


@pytest.mark.parametrize(
    ("file_format", "mode", "options"),
    [
        ("JPEG", "CMYK", {"progressive": True}),
        *(("PNG", mode, {"compress_level": 1}) for mode in ("RGB", "RGBA", "LA", "L", "P")),
        ("WEBP", "RGBA", {"method": 0}),
        ("WEBP", "RGB", {"method": 0, "save_all": True, "append_images": [Image.new("RGB", SIZE)]}),
        ("GIF", "L", {"save_all": True, "append_images": [Image.new("L", SIZE)]}),
        ("AVIF", "RGB", {"speed": 10}),
        ("HEIF", "RGBA", QUICK),
    ],
)
def test_a_picture_that_is_shrunk_as_it_is_read_looks_the_same(file_format, mode, options):
    assert_looks_as_if_decoded_whole(saved(ramps(mode), file_format, 6, **options))


@pytest.mark.parametrize("orientation", [4, 6, 7])
def test_a_phones_tiled_heic_is_turned_and_flipped_as_it_says(orientation):
    assert_looks_as_if_decoded_whole(saved(ramps("RGB"), "HEIF", orientation, **TILED))


@pytest.mark.parametrize("colours", [{}, {"matrix_coefficients": 1, "full_range_flag": 0}])
def test_a_heic_in_one_large_piece_keeps_its_colours(monkeypatch, colours):
    monkeypatch.setattr(heif, "MOST_RGB_PIXELS", 0)
    assert_looks_as_if_decoded_whole(saved(ramps("RGB"), "HEIF", **QUICK, **colours))


def test_a_16_bit_png_keeps_its_colour_and_an_orientation_that_follows_its_pixels():
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    row = b"\0" + struct.pack(">3H", 200 * 257, 100 * 257, 0) * 4096
    photo = clean(png(4096, 400, 16, 2, zlib.compress(row * 400, 1), after=[(b"eXIf", exif.tobytes()[6:])]))
    assert (photo.width, photo.height) == (200, 2048)
    assert Image.open(io.BytesIO(photo.full)).getpixel((9, 9)) == pytest.approx((200, 100, 0), abs=3)


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "WEBP", "HEIF"])
def test_a_large_picture_that_is_cut_short_is_refused(file_format):
    data = saved(ramps("RGB"), file_format, **TILED)
    with pytest.raises(PhotoError, match="damaged"):
        clean(data[: len(data) * 2 // 3])


def test_a_png_whose_pixels_are_whole_is_taken_though_their_checksum_is_missing():
    assert clean(png(4096, 400, 8, 2, black_rows(3 * 4096, 400)[:-6])).width == 2048


@on_linux
def test_64_megapixels_fit_the_decoders_limit_unless_the_format_must_be_held_whole():
    assert process_photo(png(8000, 8000, 8, 6, black_rows(32_000, 8000))).width == 2048
    with pytest.raises(PhotoError, match="too much memory") as refusal:
        process_photo(png(8000, 8000, 8, 6, black_rows(32_000, 8001), interlaced=True))
    assert refusal.value.code == "too_heavy"


def test_photos_that_arrive_together_are_decoded_one_at_a_time(monkeypatch):
    run_decoder, events = photos._run_decoder, []

    def watched(file):
        events.append("start")
        ending = run_decoder(file)
        events.append("end")
        return ending

    monkeypatch.setattr(photos, "_run_decoder", watched)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(process_photo, [saved(Image.new("RGB", (9, 9)), "JPEG")] * 3))
    assert events == ["start", "end"] * 3


def test_an_upload_is_not_read_into_the_callers_memory(tmp_path):
    path = tmp_path / "photo"
    path.write_bytes(saved(Image.new("RGB", (9, 9)), "JPEG").ljust(photos.MAX_PHOTO_BYTES))
    tracemalloc.start()
    try:
        with path.open("rb") as file:
            assert process_photo(file).width == 9
        assert tracemalloc.get_traced_memory()[1] < photos.MAX_PHOTO_BYTES / 4
    finally:
        tracemalloc.stop()
