import io

import pytest
from PIL import ExifTags, Image

from flagfix.lib.files import photos
from flagfix.lib.files.photos import MAX_PHOTO_BYTES, PhotoError, process_photo
from tests.lib.files.samples import real


def saved(image, file_format="JPEG", **options):
    buffer = io.BytesIO()
    image.save(buffer, file_format, **options)
    return buffer.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def tagged(orientation=1, lat=(33.0, 30.0, 0.0), lon=(70.0, 45.0, 0.0)):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = orientation
    exif[ExifTags.Base.Artist] = "secret"
    exif[ExifTags.IFD.GPSInfo] = {1: "S", 2: lat, 3: "W", 4: lon}
    return exif.tobytes()


@pytest.mark.parametrize("file_format", ["JPEG", "PNG", "WEBP", "HEIF", "AVIF"])
def test_every_format_becomes_an_upright_jpeg_with_no_metadata(file_format):
    sideways = Image.new("RGB", (128, 64), "blue")
    sideways.paste("red", (0, 0, 64, 64))
    photo = process_photo(
        saved(sideways, file_format, exif=tagged(6), xmp=b"<x>secret</x>", comment="secret")
    )
    assert (photo.width, photo.height, photo.position) == (64, 128, (-33.5, -70.75))
    for data in (photo.full, photo.thumbnail):
        image = opened(data)
        assert image.getpixel((32, 20)) == pytest.approx((255, 0, 0), abs=20)
        assert [marker for marker, _ in image.applist] == ["APP0"]
        assert b"secret" not in data


def test_a_large_photo_is_scaled_down():
    photo = process_photo(saved(Image.new("RGB", (4400, 2200))))
    assert (opened(photo.full).size, opened(photo.thumbnail).size) == ((2048, 1024), (400, 200))


@pytest.mark.parametrize(
    ("mode", "colour", "file_format", "grey"),
    [("RGBA", (0, 0, 0, 0), "PNG", 255), ("I;16", 32_896, "PNG", 128), ("CMYK", (0, 0, 0, 255), "JPEG", 0)],
)
def test_unusual_colour_modes_look_as_they_did(mode, colour, file_format, grey):
    photo = process_photo(saved(Image.new(mode, (20, 20), colour), file_format))
    assert opened(photo.full).getpixel((5, 5)) == pytest.approx((grey,) * 3, abs=3)


def test_a_strip_is_padded_to_a_shape_that_telegram_takes():
    photo = process_photo(saved(Image.new("RGB", (1000, 2))))
    assert photo.width / photo.height < 20


@pytest.mark.parametrize("exif", [tagged(lat=(0.0,) * 3, lon=(0.0,) * 3), b"Exif\0\0broken", b""], ids=len)
def test_a_withheld_or_broken_position_is_none(exif):
    assert process_photo(saved(Image.new("RGB", (20, 20)), exif=exif)).position is None


@pytest.mark.parametrize(
    "data",
    [b"", b"<svg/>", saved(Image.new("RGB", (9, 9)), "TIFF"), saved(Image.effect_noise((99, 99), 50))[:2000]],
    ids=["empty", "svg", "tiff", "cut short"],
)
def test_what_is_not_a_whole_photo_is_refused(data):
    with pytest.raises(PhotoError, match="JPEG") as refusal:
        process_photo(data)
    assert refusal.value.code == "not_a_photo"


def test_too_many_bytes_are_refused():
    with pytest.raises(PhotoError, match="20 MB") as refusal:
        process_photo(saved(Image.new("RGB", (9, 9))).ljust(MAX_PHOTO_BYTES + 1))
    assert refusal.value.code == "too_big"


def test_too_many_pixels_are_refused_from_the_header_alone():
    header = saved(Image.new("1", (8200, photos.MAX_PHOTO_PIXELS // 8000)), "PNG")[:100]
    with pytest.raises(PhotoError) as refusal:
        process_photo(header)
    assert refusal.value.code == "too_many_pixels"


@pytest.mark.parametrize(
    ("name", "size", "position"),
    [
        ("gps_DSCN0012.jpg", (640, 480), (43.467, 11.885)),
        ("gps_IMG_5195.HEIC", (1586, 2048), (39.051, -94.289)),
        ("orientation_6.jpg", (600, 450), None),
    ],
)
def test_real_photos_come_out_upright_and_give_up_their_position(name, size, position):
    photo = process_photo(real(f"photos/{name}").read_bytes())
    assert (opened(photo.full).size, photo.position) == (size, pytest.approx(position, abs=1e-3))
    assert not opened(photo.full).getexif()
