"""Serializer fields that are strict where DRF's own let something through."""

import base64
import math
import re
import tempfile
from datetime import UTC, datetime
from typing import IO, Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.utils.dateparse import parse_datetime
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from assign import week
from flagfix.campaigns.models import Category
from flagfix.core.people.hours import as_free_hours
from flagfix.core.problems.models import MOST_PHOTOS, Photo
from flagfix.core.problems.photos import photo_refusal
from flagfix.lib.files.limits import MB
from flagfix.lib.files.photos import MAX_PHOTO_BYTES, PhotoError
from flagfix.lib.text import clean_text


class Number(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        if isinstance(data, bool):
            self.fail("invalid")
        if not math.isfinite(number := super().to_internal_value(data)):
            raise serializers.ValidationError("A finite number is required.")
        return number


def latitude(**options: Any) -> Number:
    return Number(min_value=-90, max_value=90, **options)


def longitude(**options: Any) -> Number:
    return Number(min_value=-180, max_value=180, **options)


class Text(serializers.CharField):
    """Refuses NUL and lone surrogates, and cleans the rest as every entrance does."""

    def run_validation(self, *args: Any) -> Any:
        text = super().run_validation(*args)
        return text and clean_text(text)


class Choice(serializers.ChoiceField):
    def to_internal_value(self, data: Any) -> Any:
        try:
            return super().to_internal_value(data)
        except serializers.ValidationError:
            raise serializers.ValidationError(f"Choose from: {', '.join(self.choices)}.") from None


class Moment(serializers.DateTimeField):
    """Written in UTC. Read from a date or a time, in UTC unless it has an offset."""

    def __init__(self, **options: Any) -> None:
        super().__init__(default_timezone=UTC, **options)

    def to_internal_value(self, value: Any) -> datetime:
        # An unescaped + in a query arrives as a space.
        text = re.sub(r"(T[\d:.]+) (\d\d:?\d\d)$", r"\1+\2", str(value))
        try:
            if moment := parse_datetime(text):
                return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC)
        except (ValueError, OverflowError):
            pass
        raise serializers.ValidationError("Give a date or a time, such as 2026-03-01T09:30:00Z.")


@extend_schema_field({"type": "string", "format": "binary"})
class PhotoData(serializers.Field):
    """A file in a multipart body; base64 or a `data:` URL in JSON."""

    def to_internal_value(self, data: Any) -> IO[bytes]:
        """A file, unread, since ten photos would fill the memory."""
        if isinstance(data, UploadedFile):
            if (data.size or 0) > MAX_PHOTO_BYTES:
                raise photo_refusal(PhotoError("too_big"))
            return data
        try:
            return _from_base64(data)
        except (TypeError, ValueError):
            raise serializers.ValidationError("Send a photo as a multipart file, or in base64.") from None


def _from_base64(text: str) -> IO[bytes]:
    """Piece by piece, since each step would copy a text of up to 28 MB."""
    file, rest = tempfile.SpooledTemporaryFile(MB), ""  # noqa: SIM115
    prefix = re.match(r"data:[^,]*,", text)
    for start in range(prefix.end() if prefix else 0, len(text), MB):
        piece = rest + "".join(text[start : start + MB].split())
        whole = max(len(piece) // 4 - 1, 0) * 4  # The last group waits, as only it may be padded.
        file.write(base64.b64decode(piece[:whole], validate=True))
        rest = piece[whole:]
    file.write(base64.b64decode(rest, validate=True))
    return file


class Photos(serializers.ListField):
    """One photo or several. A form's empty file input is none."""

    def __init__(self, most: int = MOST_PHOTOS) -> None:
        help_text = "Files in a multipart body. In JSON: base64, or a list of such."
        super().__init__(child=PhotoData(), required=False, max_length=most, help_text=help_text)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        if data is not serializers.empty:
            data = [each for each in (data if isinstance(data, list) else [data]) if each not in ("", None)]
        return super().run_validation(data)


class CategorySlugs(serializers.ListField):
    def __init__(self, help_text: str) -> None:
        super().__init__(child=serializers.CharField(), required=False, max_length=1000, help_text=help_text)

    def to_internal_value(self, data: Any) -> list[Category]:
        slugs, known = super().to_internal_value(data), Category.objects.in_bulk(field_name="slug")
        if not set(slugs) <= known.keys():
            raise serializers.ValidationError(f"Choose from: {', '.join(known)}.")
        return [known[slug] for slug in slugs]

    def to_representation(self, categories: Any) -> list[str]:
        return [category.slug for category in categories.all()]


class FreeHours(serializers.ListField):
    def __init__(self) -> None:
        super().__init__(
            child=serializers.IntegerField(min_value=0, max_value=week.HOURS_IN_WEEK - 1),
            required=False,
            max_length=week.HOURS_IN_WEEK,
            help_text="The hours in which they want offers, counted from Monday 00:00. Empty: any time.",
        )

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, list) and len(data) > week.HOURS_IN_WEEK:
            self.fail("max_length", max_length=week.HOURS_IN_WEEK)
        return as_free_hours(super().to_internal_value(data))

    def to_representation(self, free_hours: Any) -> list[int]:
        return sorted(week.hours_in(free_hours))


def photo_url(photo: Photo) -> str:
    return settings.SITE_URL + photo.get_absolute_url()
