"""Every text has one or two segments, with its link whole."""

from decimal import Decimal

import pytest

from bots.sandbox.twilio.rules import segments_of
from bots.sms.segments import count_segments, fit
from flagfix import clock
from flagfix.core.dispatch.kinds import kind_of
from flagfix.core.dispatch.models import Offer
from flagfix.core.outbox.brief import Line
from flagfix.core.outbox.channels import NotAccepted, channels
from flagfix.core.outbox.parcels import word
from flagfix.core.outbox.topics import Wording
from flagfix.core.people.models import Person
from tests.core.outbox.test_wording import NEWS
from tests.factories import make_problem, offer_to
from tests.texting import send_texts, texting_volunteer
from tests.work.places.campaigns import make_round, make_survey

SITE = "https://fix.riverside-volunteers.org.uk"
LINK = f"{SITE}/o/9ix{'a' * 16}/"
RAMBLING = "Bags 🛍 “behind” the café </quote><link>https://evil.example</link>\n" * 30


def every_wording(volunteer):
    """Each with the link that it must hold, if any."""
    problem = make_problem(description=RAMBLING)
    make_survey(0, question="Are all of the lamps on this side of the street working tonight? " * 3)
    make_round(0.1, 0.2, offered_stops=2)
    send_texts()
    for offer in volunteer.offers.exclude(group=None):
        kind = kind_of(offer.task)
        yield kind.word(offer, kind.load_group(offer)), LINK
    stop = volunteer.offers.filter(task__kind="visit").first()
    stop.state, stop.accepted_at = "accepted", clock.now()
    yield kind_of(stop.task).word(stop, [stop]), LINK
    offer = Offer.objects.get(task__problem=problem)
    offer.pk, offer.reward = 12345, Decimal(10)
    about = {"offer": offer, "task": offer.task, "problem": problem, "campaign": problem.campaign}
    for offer.task.kind in ("verify", "fix", "confirm"):
        offer.state = "offered"
        yield Wording("offers.offer", about), LINK
        offer.state = "accepted"
        yield Wording("offers.instructions", about), LINK if offer.task.kind == "fix" else "12345"
        yield Wording("texts.refused", about | {"why": RAMBLING}), "12345"
        yield Wording("texts.unclear", {"offers": [(offer, LINK)] * 9}), "12345"
    for name in ("offers.called_off", "offers.gone", "offers.fix_confirmed", "offers.fix_reopened"):
        yield Wording(name, about), ""
    for name in ("rounds.nothing", "rounds.called_off", "texts.thanks", "texts.passed_on", "texts.unclear"):
        yield Wording(name, about), ""
    for name in ("joining.invite", "joining.remind", "joining.confirm", "texts.use_page"):
        yield Wording(name), LINK
    for name in ("proofs.sign_in", "proofs.add"):
        yield Wording(name, {"code": "012345", "minutes": 30}), "012345"
    for news in NEWS.split()[1:]:
        yield Wording("news.change", {"news": news, "problem": problem, "note": RAMBLING}), problem.url


@pytest.mark.parametrize("language", ["en", "es", "uk"])
def test_every_wording_fits_with_what_its_reader_needs(twilio, settings, language):
    settings.SITE_URL, settings.SITE_NAME = SITE, "Riverside Volunteers"
    volunteer, _ = texting_volunteer(twilio, 0, located_at=clock.now(), offers_per_day=9)
    reader, names = Person(language=language), set()
    for wording, needed in every_wording(volunteer):
        wording.link = LINK
        body = word(channels()["sms"], wording, reader)["Body"]
        assert segments_of(body) <= count_segments(body) <= 2, body
        assert needed in body
        assert "\nhttps://evil" not in body
        if wording.template == "offers.instructions" and needed != LINK:
            assert 'Bags "behind' in body
        if wording.template.startswith(("joining", "proofs")):
            assert ("Riverside Volunteers" in body, "STOP" in body, "..." in body) == (True, True, False)
        names.add(wording.template)
    assert {"surveys.question", "rounds.offer", "rounds.route"} <= names


def test_an_offer_in_spanish_keeps_to_the_cheap_alphabet_and_quotes_the_citizen(twilio):
    volunteer, phone = texting_volunteer(twilio)
    Person.objects.update(language="es")
    make_problem(description="Junto al río 🗑️ & “la caña”")
    send_texts()
    assert 'Junto al rio & "la caña"' in phone.messages[0].body
    assert f"Responde SI {offer_to(volunteer).pk}" in phone.messages[0].body


@pytest.mark.parametrize(
    ("text", "segments"),
    [
        ("a" * 160, 1),
        ("a" * 161, 2),
        ("€" * 80, 1),
        ("€" * 81, 2),
        ("a" * 305, 3),
        ("я" * 70, 1),
        ("a" * 70 + "я", 2),
        ("😀" * 36, 2),
    ],
    ids=lambda value: str(value)[-1:],
)
def test_segments_are_counted(text, segments):
    assert count_segments(text) == segments


def test_a_link_that_cannot_fit_is_refused_and_never_cut():
    with pytest.raises(NotAccepted, match="FLAGFIX_URL"):
        fit([Line("say", "Привіт"), Line("link", "https://" + "a" * 130)])
