"""The catalogues against the source, with no need of gettext. `make messages` brings them up to date."""

import gettext
import io
import re
from functools import cache
from pathlib import Path

from babel.messages.extract import DEFAULT_KEYWORDS, extract
from babel.messages.pofile import read_po
from django.conf import settings
from django.utils.translation import to_locale
from django.utils.translation.template import templatize

ROOT = Path(__file__).parents[2]
KEYWORDS = DEFAULT_KEYWORDS | {
    "gettext_noop": None,
    **{f"{name}_lazy": DEFAULT_KEYWORDS[name] for name in ("gettext", "ngettext", "pgettext", "npgettext")},
}
# Placeholders, tags, /commands, coordinates, and the characters that would break out of HTML.
KEPT = re.compile(r'%\(\w+\)\w|%|</?\w+>|(?<![\w/])/[a-z]+|-?\d+\.\d{4}|[<>&"]')


def sources():
    for folder in ("platform/flagfix", "bots"):
        for path in (ROOT / folder).rglob("*.py"):
            if "gettext" in (text := path.read_text("utf-8")):
                yield text
    for path in (ROOT / "templates").rglob("*.*"):
        # What is left of a template is Python in all but its indents.
        yield re.sub(r"(?m)^\s+", "", templatize(path.read_text("utf-8")))


@cache
def marked():
    found = (extract("python", io.BytesIO(text.encode()), KEYWORDS) for text in sources())
    return {(context, text) for messages in found for _, text, _, context in messages}


def file_of(language, suffix):
    return settings.LOCALE_PATHS[0] / to_locale(language) / "LC_MESSAGES" / f"django.{suffix}"


@cache
def catalogue(language):
    return read_po(io.BytesIO(file_of(language, "po").read_bytes()), abort_invalid=True)


def entries(language):
    return [message for message in catalogue(language) if message.id]


def forms(message):
    return message.string if message.pluralizable else [message.string]


def test_the_catalogue_lists_every_marked_text_and_no_other(language):
    listed = {(message.context, message.id) for message in entries(language)}
    assert marked() - listed == set(), "Run `make messages`, and translate these."
    assert listed - marked() == set(), "Run `make messages` to drop these."


def test_every_text_is_translated_in_every_plural_form_and_none_is_a_guess(language):
    assert [each.id for each in entries(language) if each.fuzzy or not all(forms(each))] == []
    counts = {len(each.string) for each in entries(language) if each.pluralizable}
    assert counts == {catalogue(language).num_plurals}


def test_a_translation_keeps_the_placeholders_tags_and_commands(language):
    changed = [
        form
        for each in entries(language)
        for form in forms(each)
        if sorted(KEPT.findall(form)) != sorted(KEPT.findall(each.id[-1] if each.pluralizable else each.id))
    ]
    assert changed == []


def test_the_compiled_catalogue_matches_its_source(language):
    expected = {}
    for each in entries(language):
        context = f"{each.context}\x04" if each.context else ""
        if each.pluralizable:
            expected |= {(context + each.id[0], index): form for index, form in enumerate(each.string)}
        else:
            expected[context + each.id] = each.string
    compiled = gettext.GNUTranslations(io.BytesIO(file_of(language, "mo").read_bytes()))
    assert {key: text for key, text in compiled._catalog.items() if key} == expected, "Run `make messages`."
    assert compiled.info()["plural-forms"].rstrip(";") == catalogue(language).plural_forms.rstrip(";")
