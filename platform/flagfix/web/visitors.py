from django.http import HttpRequest
from django.middleware.csrf import get_token


def browser_of(request: HttpRequest) -> str:
    """Tells browsers apart by the cookie that forms need anyway, so a visitor gets no other."""
    get_token(request)
    return str(request.META["CSRF_COOKIE"])
