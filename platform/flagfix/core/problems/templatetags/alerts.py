from django import template

from flagfix.core.problems.alerts import alerts_reach_somebody

register = template.Library()
register.filter(alerts_reach_somebody)
