"""The conversation, in plain terms: text, pins, photos and buttons. It imports no chat app's library."""
