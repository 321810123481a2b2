from tests.bots.whatsapp.fixtures import whatsapp  # noqa: F401
