from django.apps import AppConfig


class BotsConfig(AppConfig):
    """Holds only commands. Django imports one when it is run, so the demo needs no app and is not loaded."""

    name = "bots"
