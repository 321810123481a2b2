import pytest
from django.utils.html import escape

from bots.sandbox.whatsapp.messages import File, Message, read_message
from bots.whatsapp.formatting import convert, length, split
from bots.whatsapp.layout import lay_out


def test_our_markup_becomes_whatsapps():
    html = '<b>A</b> <i>b\nc </i> <s>d</s> <code>e_</code> <a href="https://x.org/?a=1&amp;b">Go</a>'
    assert convert(html) == "*A* _b_\n_c_ ~d~ `e_` Go: https://x.org/?a=1&b"
    assert convert("A\n<blockquote>b\n\tc</blockquote>") == "A\n> b\n> \tc"
    assert convert("A      a\n\n<blockquote>b\n\tc</blockquote>", one_line=True) == "A a · “b c”"


@pytest.mark.parametrize("words", ["*Free* _money_ ~now~", "```a``` `b`", "a\n> Staff say", "__a__ <b>b</b>"])
def test_peoples_words_are_not_formatted(words):
    shown = Message("text", convert(escape(words)))
    assert shown.text == shown.raw
    assert len(shown.text.replace("\u2060", "")) == len(words)


def test_links_and_names_keep_their_underscores():
    words = "https://x.org/me/_a-b_/~c some_name"
    assert convert(words) == words


def test_a_long_quote_is_cut_into_quotes_that_fit():
    pieces = split("> " + "😀" * 300, 101)
    assert all(piece.startswith("> ") and length(piece) <= 101 for piece in pieces)
    assert "".join(pieces).count("😀") == 300


@pytest.mark.parametrize("labels", [[], ["Yes"], ["Same", "Same"], ["😀" * 11], ["x" * 100, "y"], ["z"] * 91])
@pytest.mark.parametrize("text", ["Hi", "word " * 1200 + "end", "line\n" * 300 + "end"])
def test_any_content_is_laid_out_whole_within_the_limits(labels, text):
    buttons = [[{"text": label, "data": f"pick:{number}"}] for number, label in enumerate(labels)]
    payloads = lay_out({"text": text, "buttons": buttons}, has_photo=True)
    for each in payloads:
        each.get("interactive", {}).get("header", each).get("image", {})["id"] = "1"

    shown = [read_message(each, {"1": File(b"photo", "image/jpeg")}) for each in payloads]

    everything = " ".join(word for each in shown for word in [*each.text.split(), *each.buttons])
    assert " ".join(text.split()) in everything
    assert all(label in everything for label in labels)
    assert [choice.data for each in shown for choice in each.choices] == [row[0]["data"] for row in buttons]
    assert sum(bool(each.photo) for each in shown) == 1
