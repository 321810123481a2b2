from bots.dialogue.chat import Chat
from bots.dialogue.models import EXPECTING_LASTS, Conversation, Draft, Update
from flagfix import clock
from flagfix.core.outbox.channels import chats
from flagfix.core.privacy.retention import UNFINISHED


def forget_old_conversations() -> None:
    """A step that waits for an answer can hold a pin or words."""
    now = clock.now()
    old = Update.objects.filter(handled=True, received_at__lt=now - Chat.repeats_within)
    for chat in chats():
        if isinstance(chat, Chat):
            old = old.exclude(channel=chat.name, received_at__gte=now - chat.repeats_within)
    old.delete()
    Draft.objects.filter(touched_at__lt=now - UNFINISHED).delete()
    abandoned = Conversation.objects.filter(expecting_since__lt=now - EXPECTING_LASTS).exclude(subject={})
    abandoned.update(subject={})  # The step's name stays, so that /cancel knows what it answers.
