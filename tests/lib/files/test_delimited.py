import csv
import io
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

from flagfix.lib.files import delimited

CELLS = st.sampled_from(["a", "b", "1", "", "x,y", 'q"', "two\nlines"])
PLAIN_ROWS = st.lists(st.sampled_from(["a", "1", ""]), min_size=2, max_size=3)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.lists(PLAIN_ROWS | st.lists(CELLS, max_size=3)), st.integers(1, 40), st.sampled_from(["\n", "\r\n"])
)
def test_rows_and_lines_match_the_csv_module_wherever_blocks_end(rows, block, line_end):
    written = io.StringIO()
    csv.writer(written, lineterminator=line_end).writerows(rows)
    reader = csv.reader(io.StringIO(written.getvalue(), newline=""))
    expected = [(reader.line_num - "".join(row).count("\n"), row) for row in reader if any(row)]
    with mock.patch.object(delimited, "_BLOCK_CHARACTERS", block):
        batches = delimited.read_rows(lambda: io.StringIO(written.getvalue(), newline=""), ",")
        assert [(line, row) for batch in batches for line, row in batch if any(row)] == expected
