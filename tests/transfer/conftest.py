import json

import pytest
from django.core.management import call_command

from flagfix.campaigns.models import Campaign


@pytest.fixture
def run(campaign, tmp_path, capsys):
    """Runs an import command on some text, and returns its JSON."""

    def run(command, content, *options):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        capsys.readouterr()
        call_command(command, str(path), "--json", *options)
        return json.loads(capsys.readouterr().out)

    return run


@pytest.fixture
def ward(campaign):
    """Covers 50 to 51 north, 30 to 31 east."""
    area = {"type": "MultiPolygon", "coordinates": [[[[30, 50], [31, 50], [31, 51], [30, 51], [30, 50]]]]}
    return Campaign.objects.create(slug="ward", name="Ward", area=area, time_zone="Europe/Kyiv")
