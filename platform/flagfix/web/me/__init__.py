"""A volunteer's own pages, in a browser or as a Telegram Mini App."""
