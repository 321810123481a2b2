"""The words by which outsiders choose problems by status."""

from flagfix.core.problems.models import OPEN, Status

OPEN_OR_CLOSED: dict[str, list[str]] = {
    "open": list(OPEN),
    "closed": [status for status in Status if status not in OPEN],
}
STATUS_WORDS = {status: [status] for status in Status.values} | OPEN_OR_CLOSED


def statuses_meant(words: list[str]) -> list[str]:
    return [status for word in words for status in STATUS_WORDS[word]]
