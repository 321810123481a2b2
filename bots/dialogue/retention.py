from datetime import timedelta

from bots.dialogue.models import EXPECTING_LASTS, Conversation, Draft, Update
from flagfix import clock
from flagfix.core.privacy.retention import UNFINISHED

UPDATE_IDS = timedelta(days=3)  # A chat app may repeat an update for a day or so.


def forget_old_conversations() -> None:
    """A step that waits for an answer can hold a pin or words."""
    now = clock.now()
    Update.objects.filter(handled=True, received_at__lt=now - UPDATE_IDS).delete()
    Draft.objects.filter(touched_at__lt=now - UNFINISHED).delete()
    abandoned = Conversation.objects.filter(expecting_since__lt=now - EXPECTING_LASTS).exclude(subject={})
    abandoned.update(subject={})  # The step's name stays, so that /cancel knows what it answers.
