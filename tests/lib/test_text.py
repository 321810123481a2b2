import pytest

from flagfix.lib.text import clean_text, without_html


@pytest.mark.parametrize("text", ["👩‍👩‍👧 🇺🇦", "חור בכביש\u200f", "می\u200cخواهم", "a\tb\nc", "<b>&amp;"])
def test_emoji_scripts_and_markup_survive(text):
    assert clean_text(text) == text


def test_what_cannot_be_stored_or_shown_is_dropped():
    assert clean_text(" \ufeffa\0b\x1b\ud800\u202ec\r\ne\u0301\uffff ") == "abc\né"


@pytest.mark.parametrize("text", ["On <Tuesday>", "a < b & c > d", "R&amp;D"])
def test_a_note_that_is_not_html_keeps_its_brackets(text):
    assert without_html(text) == text
