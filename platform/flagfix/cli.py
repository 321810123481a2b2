"""The `flagfix` command: Django's management commands under the project's name."""

import os
import sys
from importlib.metadata import version

import django
from django.conf import settings
from django.core.exceptions import ImproperlyConfigured
from django.core.management import execute_from_command_line, get_commands, load_command_class

from flagfix.lib.errors import BAD_SETTING

FROM_DJANGO = {
    "migrate": "Makes or upgrades the database's tables",
    "createsuperuser": "Makes an account that may do everything in the admin",
    "changepassword": "Sets a new password for a member of staff",
    "check --deploy": "Tries the settings, database, broker, storage and bot",
}


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "flagfix.settings")
    name = sys.argv[1] if len(sys.argv) > 1 else "help"
    if name in ("--version", "version"):
        print(version("flagfix"))
        return
    try:
        django.setup()
    except ImproperlyConfigured as error:
        print(f"flagfix: {error}", file=sys.stderr)
        sys.exit(BAD_SETTING)
    if sys.argv[1:] in ([], ["help"], ["--help"], ["-h"]):
        print(_overview())
        return
    if get_commands().get(name, "").startswith("django."):
        # Django's own commands do not know that the embedded database needs its folder.
        settings.DATA_DIR.mkdir(mode=0o700, parents=True, exist_ok=True)
    execute_from_command_line(["flagfix", *sys.argv[1:]])


def _overview() -> str:
    """Django would list some fifty names, and say nothing of any."""
    ours = {
        name: load_command_class(app, name).help.split(". ")[0].rstrip(".")
        for name, app in sorted(get_commands().items())
        if app.partition(".")[0] in ("flagfix", "bots")
    }
    lines = [f"  {name:<20}{purpose}." for name, purpose in (ours | FROM_DJANGO).items()]
    more = "`flagfix COMMAND --help` says more. `flagfix help --commands` lists Django's other commands too."
    return "\n".join(["Usage: flagfix COMMAND [options]", "", *lines, "", more])
