class FileError(ValueError):
    """A file cannot be used. The message names the cause and any option that settles it."""
