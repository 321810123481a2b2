from django import template

from flagfix.web.reporters import page_for

register = template.Library()
# Only for a notice to the reporter themselves, since the link needs no sign-in.
register.simple_tag(page_for, name="reporters_page")
