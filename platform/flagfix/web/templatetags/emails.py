from django import template

from flagfix.core.problems.models import Problem
from flagfix.web.reporters import answer_path, open_answers

register = template.Library()


@register.filter
def reporters_page(problem: Problem) -> str:
    """Where the reporter says how it looks, or nothing if they have no say now. Only for their own email."""
    return answer_path(problem.followers.get(is_reporter=True)) if open_answers(problem) else ""
