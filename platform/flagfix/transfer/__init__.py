"""Imports and exports: between the files that `flagfix.files` reads and writes, and the database."""
