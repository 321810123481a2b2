class FileError(ValueError):
    """A file cannot be used. The message names the cause and, where one exists, the option that settles it."""
