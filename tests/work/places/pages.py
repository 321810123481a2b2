"""Staff at the pages of surveys and rounds."""

import csv
import io
import json

from django.contrib.auth.models import User
from playwright.sync_api import expect

from tests.browser import PATIENCE_MS
from tests.town import north

SURVEYS, ROUNDS = "/admin/surveys/surveycampaign/", "/admin/rounds/roundcampaign/"


def coordinator(name="coordinator"):
    return User.objects.create_user(name, password="secret", is_staff=True)


def sign_in(page, live_server, path):
    coordinator()
    expect.set_options(timeout=PATIENCE_MS)
    page.goto(live_server.url + path)
    page.locator("#id_username").fill("coordinator")
    page.locator("#id_password").fill("secret")
    page.get_by_role("button", name="Log in").click()


def drawn(*kms):
    return json.dumps([[f"At {km}", *north(km), None, None] for km in kms])


def submit(client, path, **changes):
    """Posts the form as it opens, with some fields changed."""
    form = client.get(path).context["adminform"].form
    values = {field.name: field.value() for field in form if field.name not in ("area", "places", "options")}
    values |= {
        name: field.choices[0][0]
        for name, field in form.fields.items()
        if name in ("answer_kind", "pacing") and not values[name]
    }
    return client.post(
        path, {name: value for name, value in (values | changes).items() if value not in (None, False)}
    )


def faults(response):
    assert response.status_code == 200
    return {name: " ".join(errors) for name, errors in response.context["adminform"].form.errors.items()}


def exported(client, path):
    content = b"".join(client.get(f"{path}export/?format=csv").streaming_content)
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
