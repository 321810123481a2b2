"""What people type reads the same wherever it comes out."""

import csv
import html
import io
import re

import pytest
from defusedxml import ElementTree
from django.core.management import call_command

from flagfix.core.problems.models import Problem
from tests.web.helpers import PLACE

# Pairs of what is typed and what is kept.
SAMPLES = [
    ("👩🏽‍🔧 🇺🇦 1️⃣ 🏴󠁧󠁢󠁷󠁬󠁳󠁿",) * 2,
    ("حفرة في الشارع 12\u200f! בור בכביש",) * 2,
    ("می\u200cخواهم",) * 2,
    ("<b>&amp;</b> ]]> \"a\", 'b';",) * 2,
    ("nul\x00 bell\x07 escape\x1b delete\x7f next\x9f", "nul bell escape delete next"),
    ("\ufeffno \u202eoverride\u202c, \u2067isolate\u2069\uffff", "no override, isolate"),
    ("one\r\ntwo\u2028three\x0bfour\tfive", "one\ntwo\nthree\nfour\tfive"),
    ("n\u0303 и\u0306", "ñ й"),
]
TYPED, KEPT = ("\n".join(texts) for texts in zip(*SAMPLES, strict=True))


def by_chat(town, client):
    town.citizen().flag(words=TYPED)


def by_page(town, client):
    client.post("/flag/", {"category": "litter", "place": PLACE, "description": TYPED})


def by_api(town, client):
    lat, lon = PLACE.split(", ")
    words = TYPED.replace("\0", "")  # From a program, NUL is a fault, and is refused.
    body = {"category": "litter", "lat": lat, "lon": lon, "description": words}
    client.post("/api/v1/problems/", body, content_type="application/json")


@pytest.mark.parametrize("send", [by_chat, by_page, by_api])
def test_emoji_and_right_to_left_text_survive_and_controls_go_alike_everywhere(town, client, tmp_path, send):
    helper = town.volunteer(language="uk")
    send(town, client)
    town.settle()
    problem = Problem.objects.get()
    call_command("export_problems", output=tmp_path / "problems.csv")

    [row] = csv.DictReader(io.StringIO((tmp_path / "problems.csv").read_bytes().decode("utf-8-sig"), ""))
    page = re.search(r'<p class="typed" dir="auto">(.*?)</p>', client.get(problem.url).text, re.S)
    xml = ElementTree.fromstring(client.get(f"/open311/v2/requests/{problem.pk}.xml").content)
    read = {
        "chat": html.unescape(re.search("<blockquote>(.*)</blockquote>", helper.last.html, re.S)[1]),
        "page": html.unescape(page[1]),
        "xml": xml.findtext("request/description"),
        "json": client.get(f"/api/v1/problems/{problem.pk}/").json()["description"],
        "csv": row["description"],
    }
    assert read == dict.fromkeys(read, KEPT)
