"""Free hours and trips, worded alike on a page and in the chat."""

from django import template

from flagfix.core.people import hours

register = template.Library()
register.filter(hours.o_clock)
register.filter(hours.day_name)
register.filter(hours.days_in_words)
register.filter(hours.free_hours_in_words)
register.filter(hours.free_hours_warning)
register.filter(hours.trip_warning)
