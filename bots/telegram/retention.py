from bots.telegram.models import EXPECTING_LASTS, Conversation, Draft
from flagfix import clock
from flagfix.core.privacy.retention import UNFINISHED


def forget_old_conversations() -> None:
    """A step that waits for an answer can hold a pin or words."""
    now = clock.now()
    Draft.objects.filter(touched_at__lt=now - UNFINISHED).delete()
    abandoned = Conversation.objects.filter(expecting_since__lt=now - EXPECTING_LASTS).exclude(subject={})
    abandoned.update(subject={})  # The step's name stays, so that /cancel knows what it answers.
