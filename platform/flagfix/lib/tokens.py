"""Tokens for links that open one row with no sign-in. They are short enough for a text message."""

import base64

from django.utils.crypto import constant_time_compare, salted_hmac
from django.utils.http import base36_to_int, int_to_base36

SIGNATURE_LENGTH = 16  # 80 bits


def token_for(purpose: str, pk: int, *bound_to: object) -> str:
    """The row's id and a signature. `bound_to` tells the row from a later one with the same id."""
    signed = salted_hmac(f"flagfix.tokens.{purpose}", repr((pk, bound_to)), algorithm="sha256")
    return int_to_base36(pk) + base64.b32encode(signed.digest()).decode().lower()[:SIGNATURE_LENGTH]


def id_in(token: str) -> int:
    """The id that a token claims, or 0. Compare the token with that row's own, using `matches`."""
    try:
        return max(base36_to_int(token[:-SIGNATURE_LENGTH][:12]), 0)
    except ValueError:
        return 0


def matches(token: str, genuine: str) -> bool:
    return constant_time_compare(token, genuine)
