"""The `flagfix` command: Django's management commands under the project's name."""

import os
import sys
from importlib.metadata import version

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "flagfix.settings")
    name = sys.argv[1] if len(sys.argv) > 1 else "help"
    if name in ("--version", "version"):
        print(version("flagfix"))
        return
    try:
        django.setup()
    except ImproperlyConfigured as error:
        sys.exit(f"flagfix: {error}")
    if get_commands().get(name, "").startswith("django."):
        # Django's own commands do not know that the embedded database needs its folder.
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    execute_from_command_line(["flagfix", *sys.argv[1:]])
