"""A channel that hangs, is down, is deaf or has reached its cap delays no other."""

import threading
from datetime import timedelta

import pytest
from django.db import connection
from django.utils import timezone

from bots.telegram.channel import LISTENING
from flagfix import clock
from flagfix.core.dispatch.models import Offer
from flagfix.core.dispatch.responses import accept
from flagfix.core.outbox.availability import DOWN_FOR, unavailable
from flagfix.core.outbox.jobs import send_notices
from flagfix.core.outbox.models import Notice, State
from flagfix.lib.heartbeats.models import Heartbeat, beat
from flagfix.ops.health import nobody_can_answer
from flagfix.schedule import sweep
from tests.devices import approve_templates, volunteer_with
from tests.factories import asked, configure, make_problem, offer_to
from tests.stand_ins import CHANNELS, StandIns
from tests.town import Town, north

WORDS = "Bags by the gate"
PATIENCE_SECONDS = 60
FAR_KM = 50  # No volunteer is asked about both the square and a place so far from it.
CAPS = {"sms": "SMS_DAILY_CAP", "whatsapp": "WHATSAPP_DAILY_CAP"}
#: For each chat, the heartbeat that stops when it is deaf.
EARS = {"telegram": LISTENING, "whatsapp": "bot"}


@pytest.fixture
def services(campaign, settings, later):
    configure(campaign, policy="fix-dist", options={"k": 1})
    with StandIns(lambda: clock.now().timestamp()) as services:
        services.whatsapp.webhooks.url = ""  # There is no web process to call back.
        services.sms.call_back = lambda url, fields: 200
        for name, value in (services.whatsapp.environment | services.sms.environment).items():
            setattr(settings, name, value)
        settings.TELEGRAM_API_URL, settings.TELEGRAM_BOT_TOKEN = (
            services.telegram.url,
            services.telegram.token,
        )
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", services.mail_port
        settings.PUSH_HOSTS, settings.COUNTRY = [services.push.host], "GB"
        settings.TELEGRAM_RATES = settings.WHATSAPP_RATES = False
        approve_templates(services)
        yield services
    assert not services.violations


def another_than(channel):
    return CHANNELS[CHANNELS.index(channel) - 1]


def settle():
    for _ in range(2):
        Town.committing(sweep)
        for name in CHANNELS:
            send_notices(name)


def flag(km=0):
    make_problem(at=north(km), description=WORDS)
    settle()


def go_deaf(chat):
    beat(EARS[chat])
    Heartbeat.objects.filter(name=EARS[chat]).update(at=timezone.now() - timedelta(minutes=2))


def test_while_each_channel_hangs_the_others_send(transactional_db, services, campaign):
    def send_in_a_thread(name):
        send_notices(name)
        connection.close()

    configure(campaign, options={"k": len(CHANNELS)})
    for number, hanging in enumerate(CHANNELS):
        place, switch = north(number * FAR_KM), services.switches[hanging]
        devices = {name: volunteer_with(services, place, name)[1][0] for name in CHANNELS}
        make_problem(at=place, description=WORDS)
        sweep()
        switch.hang()
        job = threading.Thread(target=send_in_a_thread, args=[hanging])
        job.start()
        try:
            assert switch.has_a_caller.wait(PATIENCE_SECONDS)
            for name in set(CHANNELS) - {hanging}:
                send_notices(name)
            assert {name for name, device in devices.items() if not device.heard(WORDS)} == {hanging}
            assert Notice.objects.get(address=devices[hanging].address).state == State.SENDING
        finally:
            switch.mend()
            job.join()
        assert devices[hanging].heard(WORDS)


@pytest.mark.parametrize("dead", CHANNELS)
def test_offers_go_round_a_channel_that_is_down_until_it_is_back(services, later, dead):
    live = another_than(dead)
    _, (first, second) = volunteer_with(services, north(0.2), dead, live)
    nearest, (only,) = volunteer_with(services, north(FAR_KM + 0.1), dead)
    further, (other,) = volunteer_with(services, north(FAR_KM + 0.5), live)
    services.switches[dead].is_down = True

    flag()
    assert not second.shown, "One failure is no outage"
    later(seconds=20)
    settle()
    assert (len(first.shown), len(second.shown), unavailable()) == (0, 1, {dead})

    flag(FAR_KM)
    assert other.heard(WORDS)
    assert not nearest.offers.exists()

    services.switches[dead].mend()
    later(seconds=DOWN_FOR.total_seconds() + 1)
    flag(FAR_KM + 0.2)
    assert only.heard(WORDS)
    assert (further.offers.count(), first.shown) == (1, [])


def test_somebody_on_a_dead_channel_is_still_asked_if_nobody_else_can_be(services, later):
    volunteer_with(services, north(FAR_KM), "email")
    _, (inbox,) = volunteer_with(services, north(0.2), "email")
    services.switches["email"].is_down = True
    flag(FAR_KM)
    later(seconds=20)
    settle()
    assert unavailable() == {"email"}

    flag()
    services.switches["email"].mend()
    later(seconds=60)
    settle()
    assert inbox.heard(WORDS)
    assert not unavailable()


def test_what_waits_in_a_dead_channels_queue_goes_round_without_its_own_tries(services, later):
    volunteer_with(services, north(FAR_KM), "email")
    _, (_, phone) = volunteer_with(services, north(0.2), "email", "sms")
    services.switches["email"].is_down = True
    flag(FAR_KM)
    later(seconds=20)
    flag()
    assert phone.heard(WORDS)


@pytest.mark.parametrize("capped", CAPS)
def test_offers_go_round_a_channel_that_has_reached_its_cap(services, settings, capped):
    setattr(settings, CAPS[capped], 1)
    _, (first, second) = volunteer_with(services, north(0.2), capped, "email")
    nearest, _ = volunteer_with(services, north(FAR_KM + 0.1), capped)
    _, (other,) = volunteer_with(services, north(FAR_KM + 0.5), "push")

    flag()
    flag(0.4)
    assert (len(first.shown) + len(second.shown), len(first.shown) <= 1) == (2, True)
    assert unavailable() == {capped}

    flag(FAR_KM)
    assert other.heard(WORDS)
    assert not nearest.offers.exists()


@pytest.mark.parametrize("deaf", EARS)
def test_offers_go_round_a_chat_whose_bot_has_stopped(services, deaf):
    _, (_, inbox) = volunteer_with(services, north(0.2), deaf, "email")
    volunteer_with(services, north(FAR_KM + 0.1), deaf)
    further, _ = volunteer_with(services, north(FAR_KM + 0.5), "email")
    make_problem(description=WORDS)
    Town.committing(sweep)
    go_deaf(deaf)

    make_problem(at=north(FAR_KM))
    Town.committing(sweep)
    send_notices("email")
    assert inbox.heard(WORDS)
    assert further in asked()


@pytest.mark.parametrize("deaf", EARS)
def test_a_deaf_chat_stops_no_other_deadline_and_counts_against_nobody(services, later, deaf):
    places = [north(number * FAR_KM) for number in range(3)]
    silent, busy = (volunteer_with(services, place, deaf)[0] for place in places[:2])
    reader, _ = volunteer_with(services, places[2], "email")
    for number in range(3):
        flag(number * FAR_KM)
    for each in (busy, reader):
        accept(offer_to(each))
    settle()
    offers = [offer_to(each) for each in (silent, busy, reader)]
    go_deaf(deaf)
    assert not nobody_can_answer()

    later(
        seconds=(max(offer_to(each).expires_at for each in (busy, reader)) - clock.now()).total_seconds() + 1
    )
    Town.committing(sweep)
    states = [Offer.objects.get(pk=each.pk).state for each in offers]
    assert states == [Offer.State.WITHDRAWN, Offer.State.ACCEPTED, Offer.State.NO_SHOW]

    reader.person.contacts.update(working=False)
    assert nobody_can_answer()
