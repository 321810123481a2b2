"""A local stand-in for Telegram: the tests' Bot API server, and the demo's phones and town."""
