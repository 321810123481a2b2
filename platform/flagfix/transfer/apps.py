from django.apps import AppConfig


class TransferConfig(AppConfig):
    name = "flagfix.transfer"
    verbose_name = "Imports"
