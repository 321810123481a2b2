import logging

from flagfix.lib.errors import Refused
from flagfix.lib.files.errors import FileError

log = logging.getLogger(__name__)


def report_failure(subject: str, error: Exception) -> str:
    """Logs why a step failed, and gives the words for staff. One bad row must not stop the rest."""
    if isinstance(error, FileError | Refused):
        log.warning("%s: %s", subject, error)
        return str(error)
    log.error("%s failed", subject, exc_info=error)
    return "Something went wrong on our side. The worker's log says what."
