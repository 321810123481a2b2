"""What the tests of the pages share."""

import hashlib
import hmac
import html
import io
import json
import re
import time
from urllib.parse import urlencode

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from PIL import ExifTags, Image

from flagfix.campaigns.models import Campaign, Category, Question
from flagfix.core.problems.models import Problem
from flagfix.core.problems.photos import clean_photo, store_photo
from flagfix.geo.cells import cell_of
from flagfix.web.me.proofs import link_for
from tests.town import SQUARE

PLACE = "{}, {}".format(*SQUARE)


def jpeg(at=None, colour="teal"):
    """`at` is north of the equator and west of Greenwich."""
    exif, file = Image.Exif(), io.BytesIO()
    if at:
        exif[ExifTags.IFD.GPSInfo] = {1: "N", 2: (at[0], 0, 0), 3: "W", 4: (-at[1], 0, 0)}
    Image.new("RGB", (64, 48), colour).save(file, "JPEG", exif=exif)
    return file.getvalue()


def upload(data=None, name="photo.jpg"):
    return SimpleUploadedFile(name, data or jpeg())


def make_photo():
    return store_photo(clean_photo(jpeg()))


def scatter(places, **fields):
    """Problems with no history, as an import makes them."""
    usual = {
        "category": Category.objects.get(slug="litter"),
        "campaign": Campaign.objects.get(slug="default"),
    }
    rows = [Problem(lat=lat, lon=lon, cell=cell_of(lat, lon), **usual | fields) for lat, lon in places]
    return Problem.objects.bulk_create(rows)


def ask_about(slug, **fields):
    usual = {
        "text": "How much?",
        "code": "size",
        "kind": "choice",
        "choices": "A bag\nA van",
        "required": True,
    }
    return Question.objects.create(category=Category.objects.get(slug=slug), **usual | fields)


def words(response):
    """What a reader sees."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def value_of(response, name):
    return html.unescape(re.search(rf'name="{name}" value="([^"]+)"', response.text)[1])


def link_in(text, part):
    return re.search(rf"https?://\S*{part}\S*", text)[0]


def init_data(token, telegram_id, age=0):
    """As Telegram signs it."""
    user = json.dumps({"id": int(telegram_id), "first_name": "Сусід 7 & + %20"}, ensure_ascii=False)
    fields = {"user": user, "signature": "abc", "auth_date": int(time.time()) - age}
    secret = hmac.new(b"WebAppData", token.encode(), hashlib.sha256).digest()
    signed = f"auth_date={fields['auth_date']}\nsignature=abc\nuser={user}"
    return urlencode(fields | {"hash": hmac.new(secret, signed.encode(), hashlib.sha256).hexdigest()})


class Phone(Client):
    """A volunteer's browser, signed in."""

    def __init__(self, volunteer):
        super().__init__(enforce_csrf_checks=True)
        self.get(link_for(volunteer.person))
        self.token = value_of(self.get("/me/settings/"), "token")

    def send(self, path, **data):
        return self.post(path, {"token": self.token} | data, follow=True)

    def press(self, offer, action, **data):
        return self.send(f"/me/offers/{offer.pk}/", action=action, **data)
