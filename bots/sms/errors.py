"""Twilio's error codes, which it gives when it refuses a text and when it reports that one never arrived."""

#: Those after which nothing will reach the number.
FOR_GOOD = {
    "21211": "It is not a phone number.",
    "21610": "They have texted STOP.",
    "21614": "It is not a mobile number.",
    "30006": "It is a landline, or its network cannot be reached.",
}
OTHERS = {
    "20003": "The account's SID or token is refused, or the account has no credit.",
    "21408": "The account's geographic permissions leave out that country.",
    "21606": "TWILIO_FROM is not a number of this account that can send texts.",
    "30003": "The phone is off or out of reach.",
    "30007": "The network filtered it out.",
}


def explain(code: str) -> str:
    """In our words, since Twilio's quote the phone number."""
    return f"Twilio error {code[:10] or 'unknown'}. {(FOR_GOOD | OTHERS).get(code, '')}".strip()
