"""The stand-in refuses what Meta would, or the other tests prove nothing."""

import queue

import pytest
from werkzeug import Response

from bots.sandbox.listener import Listener
from bots.sandbox.whatsapp.server import PAIR_BURST, WhatsAppSandbox
from tests.bots.whatsapp.fixtures import SPEC

TEXT = {"type": "text", "text": {"body": "Hello"}}


def send(loopback, sandbox, message):
    common = {"messaging_product": "whatsapp", "recipient_type": "individual", "to": sandbox.phones[0].number}
    url = f"{sandbox.url}/v23.0/{sandbox.phone_number_id}/messages"
    answer = loopback.post(url, json=common | message, headers={"Authorization": f"Bearer {sandbox.token}"})
    return answer.json().get("error", {}).get("code")


def with_buttons(*titles):
    buttons = [{"type": "reply", "reply": {"id": str(n), "title": title}} for n, title in enumerate(titles)]
    content = {"type": "button", "body": {"text": "Well?"}, "action": {"buttons": buttons}}
    return {"type": "interactive", "interactive": content}


def test_it_keeps_to_the_limits_the_window_and_the_rate(loopback):
    with WhatsAppSandbox() as sandbox:
        phone = sandbox.phone()
        for titles in ("abcd", "aa", ["x" * 21]):
            assert send(loopback, sandbox, with_buttons(*titles)) == 131009
        assert len(sandbox.violations) == 3
        assert send(loopback, sandbox, TEXT) is None
        assert b"131047" in sandbox.webhooks.waiting[-1]
        assert not phone.messages
        phone.say("hi")
        assert 131056 in (send(loopback, sandbox, TEXT) for _ in range(2 * PAIR_BURST))


@pytest.mark.skipif(not SPEC.exists(), reason="needs a copy of the Cloud API's specification")
def test_it_refuses_what_only_the_specification_forbids(loopback):
    with WhatsAppSandbox(spec=SPEC) as sandbox:
        sandbox.phone()
        assert send(loopback, sandbox, TEXT) is None
        for extra in ({"colour": "red"}, {"recipient_type": "all"}, {"text": {"body": "a", "preview": True}}):
            assert send(loopback, sandbox, TEXT | extra) == 100


def test_it_posts_a_webhook_until_it_is_confirmed():
    bodies, statuses = queue.Queue(), iter([500, 200])

    def answer(request):
        bodies.put(request.get_data())
        return Response(status=next(statuses))

    (site := Listener(0, answer)).start()
    with WhatsAppSandbox() as sandbox:
        sandbox.webhooks.url = f"http://127.0.0.1:{site.server_port}/"
        sandbox.phone().say("hi")
        assert bodies.get(timeout=30) == bodies.get(timeout=30)
    site.stop()
    assert (len(sandbox.webhooks.confirmed), sandbox.webhooks.waiting) == (1, [])
