import os
import signal
import socket

from bots.sandbox.server import Sandbox

PATIENCE = 180


def sign_in(site, password):
    site.get("/admin/login/")
    form = {"username": "admin", "password": password, "csrfmiddlewaretoken": site.cookies["csrftoken"]}
    return site.post("/admin/login/?next=/admin/", data=form).status_code == 302


def reply_to(phone, act):
    act()
    return phone.wait_for("", PATIENCE, fresh=True)


def test_run_starts_without_a_token_then_with_one_and_outlives_its_parts(
    services, flagfix, port, site, is_alive
):
    first = flagfix("run", "--port", port, **services)
    first.wait_for(f"running at http://127.0.0.1:{port}/")
    password = first.wait_for(r"password: (\S+)")[1]
    parts = first.parts()
    assert set(parts) == {"web", "worker", "beat"}
    assert "BotFather" in first.stdout
    assert sign_in(site, password)
    assert first.finish(signal.SIGINT) == 0
    assert not any(map(is_alive, parts.values()))
    assert "Traceback" not in first.stdout + first.stderr

    with Sandbox(rates=False) as telegram:
        bot = {"TELEGRAM_BOT_TOKEN": telegram.token, "TELEGRAM_API_URL": telegram.url}
        second = flagfix("run", "--port", port, **services, **bot)
        second.wait_for("running at")
        assert "password" not in second.stdout
        volunteer, citizen = telegram.phone(name="Volunteer"), telegram.phone()
        reply_to(volunteer, lambda: volunteer.say("/volunteer"))
        reply_to(volunteer, lambda: volunteer.press("Join"))
        reply_to(volunteer, lambda: volunteer.send_location(52.04, -0.76))
        reply_to(citizen, lambda: citizen.send_location(52.041, -0.76))
        reply_to(citizen, lambda: citizen.press("Litter"))
        citizen.send_photo(caption="Bags by the bench")
        assert telegram.wait_until(lambda: citizen.find("Send"), PATIENCE)

        killed = second.parts()
        for name in ("worker", "bot"):
            os.kill(killed[name], signal.SIGKILL)
        citizen.press("Send")
        assert "Bags by the bench" in volunteer.wait_for("Accept", PATIENCE).text
        assert "The worker was ended by signal 9" in second.stdout
        assert len(site.get("/api/v1/problems/").json()["results"]) == 1
        assert not telegram.violations

        parts = second.parts()
        assert set(parts) == {"web", "worker", "beat", "bot"}
        assert second.finish(signal.SIGTERM) == 0
        assert not any(map(is_alive, parts.values()))
        assert telegram.token not in second.stdout + second.stderr


def test_a_busy_port_is_refused_before_anything_is_made(flagfix, port, tmp_path):
    with socket.create_server(("127.0.0.1", port)):
        run = flagfix("run", "--port", port)
        assert run.finish() == 1
    assert run.stderr == f"CommandError: Port {port} is in use. Choose another with --port.\n"
    assert not (tmp_path / "flagfix-data").exists()
