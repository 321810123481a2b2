"""What goes wrong in a chaos run. Each is named for its process or channel, and then for what happens."""

from functools import partial

import redis

from bots.sandbox.push import LOST_ANSWER
from bots.sandbox.twilio.server import Fault
from tests.stand_ins import CHANNELS, HANG_UP


def faults_of(chaos):
    faults = {
        f"{name.split(' --')[0]} killed": partial(chaos.parts.kill, name) for name in chaos.parts.processes
    }
    for channel, own in zip(CHANNELS, (_telegram, _whatsapp, _email, _push, _sms), strict=True):
        shared = {
            "down": partial(_go_down, chaos, channel),
            "contact ended": partial(_cut_off, chaos, channel),
        }
        for name, fault in (own(getattr(chaos.stand_ins, channel), chaos) | shared).items():
            faults[f"{channel} {name}"] = fault
    if chaos.services.production:
        faults["database restarted"] = lambda: chaos.services.do("crash-database")
        faults["Redis emptied"] = lambda: redis.Redis.from_url(chaos.services.broker_url).flushall()
    return faults


def _telegram(sandbox, chaos):
    def repeat_updates():
        for each in chaos.dice.choices(sandbox.updates, k=10) if sandbox.updates else []:
            sandbox.redeliver(each)

    fail = sandbox.fail
    return {
        "429": lambda: fail(retry_after=1),
        "5xx": lambda: [fail(method, status=502, times=2) for method in (None, "getUpdates", "getFile")],
        "timeout": lambda: fail(timeout=0.5),
        "answer lost": lambda: fail(timeout=0.1, takes_effect=True),
        "updates repeated": repeat_updates,
    }


def _whatsapp(sandbox, chaos):
    def repeat_webhooks():
        sandbox.webhooks.repeat(
            chaos.dice.choices(done, k=10) if (done := sandbox.webhooks.confirmed) else []
        )

    def hold_webhooks():
        sandbox.webhooks.holding = True
        chaos.after_a_while(sandbox.webhooks.release)

    return {
        "429": lambda: sandbox.fail(130429),
        "5xx": lambda: [sandbox.fail(how) for how in (131000, "bad_gateway")],
        "timeout": lambda: sandbox.fail("timeout", seconds=0.5),
        "answer lost": lambda: sandbox.fail("lost_answer", seconds=0.1),
        "webhooks repeated": repeat_webhooks,
        "webhooks late": hold_webhooks,
    }


def _email(server, chaos):
    return {
        "greylisted": lambda: server.faults.append("451 4.7.1 Try again later"),
        "answer lost": lambda: server.faults.append(HANG_UP),
    }


def _push(service, chaos):
    return {
        "429": lambda: service.fail_next(429, {"Retry-After": "1"}),
        "5xx": lambda: service.fail_next(500),
        "answer lost": lambda: service.fail_next(LOST_ANSWER),
    }


def _sms(twilio, chaos):
    def switch_a_phone_off():
        device = chaos.dice.choice(_volunteers_devices(chaos, "sms"))
        device.was_cut_off, device.phone.undelivered_with = True, 30003
        chaos.after_a_while(device.come_back)

    return {
        "429": lambda: twilio.fail_next(Fault.TOO_MANY),
        "5xx": lambda: twilio.fail_next(Fault.SERVER_ERROR),
        "answer lost": lambda: twilio.fail_next(Fault.LOST_ANSWER),
        "undelivered": switch_a_phone_off,
    }


def _go_down(chaos, channel):
    switch = chaos.stand_ins.switches[channel]
    switch.is_down = True
    chaos.after_a_while(switch.mend)


def _cut_off(chaos, channel):
    devices = _volunteers_devices(chaos, channel)
    for each in devices:
        each.come_back()
    chaos.dice.choice(devices).cut_off()


def _volunteers_devices(chaos, channel):
    return [device for each in chaos.volunteers for device in each.devices if device.channel == channel]
