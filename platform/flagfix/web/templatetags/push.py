from typing import Any

from django import template
from django.http import HttpRequest

from flagfix.core.outbox.channels import names_set_up
from flagfix.core.outbox.push.channel import PUSH
from flagfix.core.people.models import Volunteer
from flagfix.web.me.devices import contact_here

register = template.Library()


@register.simple_tag
def push_on_device(request: HttpRequest, volunteer: Volunteer) -> dict[str, Any]:
    """What the panel for notifications shows. Empty if the site sends none."""
    if PUSH not in names_set_up():
        return {}
    from flagfix.core.outbox.push.keys import public_key  # Slow to load.

    contact = contact_here(request)
    return {"key": public_key(), "is_on": contact and contact.person_id == volunteer.pk and contact.is_usable}
