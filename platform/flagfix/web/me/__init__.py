"""A volunteer's own pages, in a browser or inside a chat app."""
