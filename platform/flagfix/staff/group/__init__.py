"""The pages that bring a group in, and keep its list."""
