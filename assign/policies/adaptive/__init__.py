"""`adaptive`: learns who will finish what and when, shares tasks out jointly, and waits for a good moment."""
