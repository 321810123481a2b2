from tests.texting import twilio  # noqa: F401
