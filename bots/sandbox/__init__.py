"""A local stand-in for Telegram: a strict Bot API server, and the phones that talk to the bot through it."""
