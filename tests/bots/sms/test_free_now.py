from bots.sms.answering import EXPLANATIONS_A_DAY, REQUESTS_A_DAY
from tests.factories import make_problem
from tests.texting import send_texts, texting_volunteer


def test_free_brings_an_offer_that_can_be_accepted_by_text(twilio):
    volunteer, phone = texting_volunteer(twilio, paused=True)
    phone.say("Free")
    send_texts()
    assert "no task for you just now within 2 km of your home area" in phone.messages[-1].body

    make_problem()
    phone.say("I am free now!")
    send_texts()
    assert f"Reply YES {volunteer.offers.get().pk}" in phone.messages[-1].body
    phone.say("YES")
    assert volunteer.offers.get().state == "accepted"


def test_a_phone_that_keeps_asking_cannot_run_up_the_bill(twilio):
    _, phone = texting_volunteer(twilio)
    for _ in range(REQUESTS_A_DAY + EXPLANATIONS_A_DAY + 2):
        phone.say("FREE")
    send_texts()
    assert len(phone.messages) == REQUESTS_A_DAY + EXPLANATIONS_A_DAY
