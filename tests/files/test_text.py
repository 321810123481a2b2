import pytest

from flagfix.files.text import clean_text


@pytest.mark.parametrize("text", ["👩‍👩‍👧 🇺🇦", "חור בכביש\u200f", "می\u200cخواهم", "a\tb\nc", "<b>&amp;"])
def test_emoji_scripts_and_markup_survive(text):
    assert clean_text(text) == text


def test_what_cannot_be_stored_or_shown_is_dropped():
    assert clean_text(" \ufeffa\0b\x1b\ud800\u202ec\r\ne\u0301\uffff ") == "abc\né"
