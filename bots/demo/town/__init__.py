"""Simulated people. They know only what their phones show, and act only through them."""
