import pytest
from django.core.management import call_command
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice


def sign_in(client, password="password", name="admin", **request):
    return client.post("/admin/login/?next=/admin/", {"username": name, "password": password}, **request)


def code(drift=0):
    return {"code": f"{totp(TOTPDevice.objects.get().bin_key, drift=drift):06d}"}


def test_guessing_is_stopped_for_that_address_alone_and_for_a_while(client, admin_user, later, settings):
    settings.PROXIES = 1
    guesser, owner = ({"headers": {"X-Forwarded-For": f"192.0.2.{number}"}} for number in (1, 2))
    assert [sign_in(client, "guess", **guesser).status_code for _ in range(6)] == [200] * 5 + [429]
    assert sign_in(client, name=" ADMIN", **guesser).status_code == 429
    assert [sign_in(client, **owner).status_code for _ in range(7)] == [302] * 7
    later(minutes=15)
    assert sign_in(client, **guesser).status_code == 302


@pytest.fixture
def enrolled(client, admin_user, campaign):
    sign_in(client)
    assert b"data:image/svg" in client.get("/admin/two-factor/").content
    assert client.post("/admin/two-factor/", code()).status_code == 302
    assert b"/admin/two-factor/" in client.get("/admin/").content
    client.logout()
    sign_in(client)


def test_a_password_alone_then_opens_nothing(client, enrolled):
    for path in ("/admin/", "/admin/two-factor/", "/admin/auth/user/"):
        assert client.get(path).url.startswith("/admin/code/")
    assert client.get("/metrics").status_code == 403
    assert b"wrong or already used" in client.post("/admin/code/", code(drift=-1)).content
    assert client.get("/admin/").status_code == 302


def test_the_code_opens_the_staff_pages_and_never_another_site(client, enrolled):
    assert client.post("/admin/code/?next=https://example.org/", code(drift=1)).url == "/admin/"
    assert client.get("/metrics").status_code == 200
    assert b"data:image/svg" not in client.get("/admin/two-factor/").content


def test_an_operator_can_reset_it(client, enrolled):
    call_command("reset_two_factor", "admin")
    assert client.get("/admin/").status_code == 200
