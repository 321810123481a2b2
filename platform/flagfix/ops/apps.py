from django.apps import AppConfig
from django.core import checks


class OpsConfig(AppConfig):
    name = "flagfix.ops"

    def ready(self) -> None:
        from flagfix.ops import deployment  # Django loads an AppConfig before any model may be imported.

        for check in deployment.CHECKS:
            checks.register(check, "flagfix", deploy=True)
