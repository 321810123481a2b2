import signal

from django.conf import settings

from bots.sandbox.server import Sandbox

PATIENCE = 180
FOR_TRYING_OUT = ("bots.sandbox", "bots.demo", "aiosmtpd")
# Python runs this at the start of every process. It notes each module that is looked for, as it happens.
NOTE_MODULES = """
import sys

class Noter:
    def find_spec(name, path=None, target=None):
        print(name, file=noted, flush=True)

if sys.orig_argv[1:3] == ["-m", "flagfix"]:
    noted = open(sys.orig_argv[3] + ".modules", "a")
    sys.meta_path.insert(0, Noter)
"""


def test_neither_the_sandbox_nor_the_demo_is_an_app():
    assert not [app for app in settings.INSTALLED_APPS if app.startswith(FOR_TRYING_OUT)]


def test_no_part_of_a_running_site_loads_the_sandbox_or_the_demo(flagfix, port, site, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(NOTE_MODULES)
    path = f"{tmp_path}:{settings.PACKAGE_DIR.parent}:{settings.PACKAGE_DIR.parents[1]}"
    with Sandbox(rates=False) as telegram:
        bot = {"TELEGRAM_BOT_TOKEN": telegram.token, "TELEGRAM_API_URL": telegram.url}
        run = flagfix("run", "--port", port, PYTHONPATH=path, **bot)
        run.wait_for("running at")
        phone = telegram.phone()
        phone.say("/start")
        phone.wait_for("", PATIENCE)
        run.wait_until(lambda: site.get("/healthz").is_success)
        assert site.get("/sandbox/").status_code == 404
        assert run.finish(signal.SIGTERM) == 0

    for part in ("run", "web", "worker", "beat", "bot"):
        modules = (tmp_path / f"{part}.modules").read_text().split()
        assert "flagfix.settings" in modules
        assert [name for name in modules if name.startswith(FOR_TRYING_OUT)] == [], part
