"""Tools that know nothing of problems, people or campaigns."""
