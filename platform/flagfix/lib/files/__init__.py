"""Readers and writers for every file that enters or leaves flagfix. Plain Python, free of Django."""
