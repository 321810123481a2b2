"""What flagfix refuses to read. Each limit is checked before the work that it bounds."""

from flagfix.lib.files.errors import FileError

MB = 1024 * 1024

MAX_TABLE_BYTES = 1024 * MB  # CSV is streamed
MAX_DOCUMENT_BYTES = 100 * MB  # JSON, XML and xlsx are held in memory
MAX_UPLOAD_BYTES = 100 * MB  # an upload is imported while the browser waits
MAX_AREA_BYTES = 20 * MB
MAX_UNPACKED_BYTES = 200 * MB
MAX_ZIP_MEMBERS = 1000
MAX_NESTING = 50
MAX_JSON_VALUES = 5_000_000
MAX_XML_ELEMENTS = 2_000_000
MAX_ELEMENTS_HELD = 500_000  # of a workbook: in one row, or in a part that is not rows
MAX_LINE_BYTES = 1 * MB
MAX_COLUMNS = 500
MAX_CHECKINS = 10_000_000
MAX_PROBLEMS = 1_000_000
MAX_PLACES = 20_000
MAX_VOLUNTEERS = 5_000
MAX_AREA_POINTS = 500_000
EXCEL_ROWS = 1_048_576


def check_size(size: int, limit: int, remedy: str = "Split it into smaller files.") -> None:
    if size == 0:
        raise FileError("The file is empty.")
    if size > limit:
        raise FileError(f"The file is larger than the limit of {limit // MB:,} MB. {remedy}")


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise FileError(f"The file has more than the limit of {limit:,} {things}.")
