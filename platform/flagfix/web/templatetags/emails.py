from django import template

from flagfix.core.problems.models import Follower
from flagfix.web.reporters import answer_path, open_answers

register = template.Library()


@register.filter
def reporters_page(follower: Follower) -> str:
    """Where a reporter says how it looks, or nothing if they have no say now. Only for their own email."""
    has_say = follower.is_reporter and follower.person and not follower.person.banned
    return answer_path(follower) if has_say and open_answers(follower.problem) else ""
