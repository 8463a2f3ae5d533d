"""An option of `read_network` either takes effect or gets a warning."""

import openpyxl
import pytest

EDGES = "source,target\na,b\nb,c\n"
NODES = "id,x,y,h\na,0,0,1\nb,3,0,2\n"
DIMACS = "p edge 2 1\ne 1 2\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (EDGES, {"flatten": True}, "flatten has no effect"),
        (EDGES, {"coordinates": "latlon", "format": "edges"}, "coordinates has no effect"),
        (EDGES, {"columns": "source=2,target=1", "format": "table"}, "not as a table"),
        (EDGES, {"columns": "id=1"}, "id was not read"),
        (DIMACS, {"coordinates": "metres"}, "coordinates has no effect"),
        (DIMACS, {"columns": "source=1"}, "source was not read"),
        (NODES, {"columns": "z=h", "flatten": True}, "z was not read from column h"),
    ],
)
def test_an_option_without_effect_gets_one_warning(read, caplog, content, options, message):
    read(content, **options)
    (found,) = caplog.messages
    assert message in found


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (EDGES, {"columns": "source=2,target=1"}),
        (NODES, {"columns": "x=y,y=x,z=none", "coordinates": "latlon"}),
        (NODES, {"columns": {"z": "h", "weight": None}, "format": "table"}),
    ],
)
def test_an_option_that_takes_effect_gets_none(read, caplog, content, options):
    read(content, **options)
    assert not caplog.messages


def test_a_workbook_is_no_other_format(read, caplog, tmp_path):
    book = openpyxl.Workbook()
    for row in NODES.split():
        book.active.append(row.split(","))
    book.save(path := tmp_path / "book.xlsx")
    assert read(path.read_bytes(), format="json").ids == ["a", "b"]
    assert "format json has no effect" in caplog.text
