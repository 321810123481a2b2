"""Real flagfix processes and the servers that they need, for the chaos run and the benchmarks."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


class Services:
    """A PostGIS and a Redis of our own on loopback; or, with `production` false, the embedded defaults."""

    def __init__(self, production):
        self.production = production
        self.database_url = self.broker_url = ""

    def __enter__(self):
        if self.production:
            self._folder = tempfile.mkdtemp(prefix="flagfix-services-")
            self.database_url, self.broker_url = re.findall(r"=(\S+)", self.do("start"))
        return self

    def __exit__(self, *error):
        if self.production:
            self.do("stop")

    def do(self, action):
        command = ["bash", ROOT / ".ci/services", action, self._folder]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def environment_for(folder, sandbox, services):
    own = ("FLAGFIX_", "TELEGRAM_", "WHATSAPP_", "TWILIO_", "EMAIL_URL")
    return {name: value for name, value in os.environ.items() if not name.startswith(own)} | {
        "DJANGO_SETTINGS_MODULE": "flagfix.settings",
        "FLAGFIX_DATA_DIR": str(folder),
        "FLAGFIX_ENV_FILE": os.devnull,
        "FLAGFIX_QUIET_HOURS": "off",
        "DATABASE_URL": services.database_url,
        "CELERY_BROKER_URL": services.broker_url,
        "TELEGRAM_BOT_TOKEN": sandbox.token,
        "TELEGRAM_API_URL": sandbox.url,
    }


class Parts:
    """Keeps commands running. Each is named by its command line, and a `#2` tells two alike apart."""

    def __init__(self, *names):
        self.processes = dict.fromkeys(names)

    def __enter__(self):
        self.tend()
        return self

    def __exit__(self, *error):
        for name in self.processes:
            self.kill(name)

    def tend(self):
        for name, process in self.processes.items():
            if process is None or process.poll() is not None:
                command = [sys.executable, "-m", "flagfix", *shlex.split(name, comments=True)]
                self.processes[name] = subprocess.Popen(command, stdout=sys.stderr)

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()
