"""Imports and exports: between the files that `flagfix.lib.files` reads and writes, and the database."""
