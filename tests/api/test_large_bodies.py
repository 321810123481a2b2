"""Photos reach the decoder as files, however they were sent."""

import base64
import hashlib
import json
import random

import pytest
from django.core.files.uploadedfile import TemporaryUploadedFile
from rest_framework.exceptions import ValidationError

from flagfix.api import idempotency
from flagfix.api.fields import PhotoData


@pytest.mark.parametrize("size", [1, 3 * 2**18, 3 * 2**18 + 1, 2_000_000])
def test_base64_that_is_read_in_pieces_comes_out_whole(size):
    data = random.Random(size).randbytes(size)
    for text in (
        base64.b64encode(data).decode(),
        f"data:image/png;base64,{base64.encodebytes(data).decode()}",
    ):
        with PhotoData().to_internal_value(text) as file:
            file.seek(0)
            assert file.read() == data


@pytest.mark.parametrize("text", ["abc", "ab!d" * 9, "é" * 4, 7, ["abcd"]])
def test_what_is_not_base64_is_refused(text):
    with pytest.raises(ValidationError, match="base64"):
        PhotoData().to_internal_value(text)


def test_a_repeat_is_known_by_its_photos_content_as_in_earlier_receipts():
    expected = json.dumps({"photo": [hashlib.sha256(b"abc").hexdigest()]})
    with TemporaryUploadedFile("a.jpg", "image/jpeg", 3, None) as upload:
        upload.write(b"abc")
        for sent in (upload, "YWJj"):
            digest = idempotency._digest({"photo": [PhotoData().to_internal_value(sent)]})
            assert digest == hashlib.sha256(expected.encode()).hexdigest()
