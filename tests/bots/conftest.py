import httpx
import pytest

from bots.sandbox.server import Sandbox


@pytest.fixture
def telegram():
    with Sandbox(rates=False) as sandbox:
        yield sandbox


@pytest.fixture(scope="session")
def loopback():
    with httpx.Client(trust_env=False) as client:
        yield client


@pytest.fixture
def call(telegram, loopback):
    """Calls the Bot API as a bot does, and gives the decoded answer."""
    return lambda method, **params: loopback.post(
        f"{telegram.url}/bot{telegram.token}/{method}", json=params
    ).json()


@pytest.fixture
def person(telegram):
    phone = telegram.phone()
    phone.say("/start")
    return phone
