class FileError(ValueError):
    """A file cannot be used. The message names the cause and any option that settles it."""


class MissingColumn(FileError):
    """No column holds something. A reader that can do without it goes on."""
