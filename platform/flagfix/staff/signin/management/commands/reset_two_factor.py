from typing import Any

from django.contrib.auth.models import User
from django.core.management import CommandError, CommandParser
from django_otp.plugins.otp_totp.models import TOTPDevice

from flagfix.lib.command import Command as BaseCommand


class Command(BaseCommand):
    help = "Turns off two-factor sign-in for a member of staff who has lost their authenticator."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username")

    def handle(self, *args: Any, username: str, **options: Any) -> None:
        if not User.objects.filter(username=username).exists():
            raise CommandError(f"There is no user {username!r}.")
        TOTPDevice.objects.filter(user__username=username).delete()
        self.stdout.write(f"{username} now signs in with a password alone.")
