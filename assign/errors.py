class InputError(ValueError):
    """A policy name, column, option or saved memory that cannot be used. The message names it."""
