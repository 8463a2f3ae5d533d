import csv
import io

from hypothesis import given
from hypothesis import strategies as st

from wsnsim.study.results.cells import RowWriter, cell


def written(rows):
    stream = io.StringIO(newline="")
    RowWriter(stream).writerows(rows)
    return stream.getvalue()


def test_text_with_any_spreadsheet_s_separator_is_quoted():
    row = map(cell, ["a;=2+2", "a\t=2+2", "plain", 1.5, None])
    assert written([row]) == '"a;=2+2","a\t=2+2",plain,1.5,\n'


@given(st.lists(st.lists(st.text('a ,;"\t\r\n', max_size=4), min_size=2, max_size=3), max_size=3))
def test_the_csv_module_reads_back_what_is_written(rows):
    assert list(csv.reader(io.StringIO(written(rows), newline=""))) == rows
