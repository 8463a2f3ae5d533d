import openpyxl
import pytest
import shapely

from wsnsim import InputError
from wsnsim.io.polygons import parse_polygons, read_polygons

ELL = shapely.Polygon([(0, 0), (6, 0), (6, 2.5), (3, 2.5), (3, 4), (0, 4)])
ROWS = "0,0\n6,0\n6,2.5\n3,2.5\n3,4\n0,4\n"
TWO = shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(5, 0, 7, 1)])
FIRST, SECOND = ["0,0", "1,0", "1,1", "0,1"], ["5,0", "7,0", "7,1", "5,1"]


def named(names, rows):
    return "".join(f"{name},{row}\n" for name, row in zip(names, rows, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        f"x,y\n{ROWS}0,0\n",
        f"Floor 2\n\nX (m),Y (m)\n{ROWS}",
        "x;y\n" + ROWS.replace(",", ";").replace(".", ","),
        ROWS.replace(",", " "),
        named(range(1, 7), ROWS.split()),
        "corner,easting,northing\n" + named("ABCDEF", ROWS.split()),
        "id,x,y\n" + named("ABCDEF", ROWS.split()),
        "y (cm),x (cm)\n0,0\n0,600\n250,600\n250,300\n400,300\n400,0\n",
    ],
)
def test_one_outline_as_people_write_it(text, caplog):
    shape, is_lon_lat = parse_polygons(text)
    assert shape.equals(ELL) and not is_lon_lat and not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "wall,x,y\n" + named("AAAABBBB", FIRST + SECOND),
        "name,x,y\n" + named(["A", "", "", "", "B", "", "", ""], FIRST + SECOND),
        "wall,x,y\n" + named(["\u00c9", "E\u0301", "\u00e9", "\u00c9.", *"BBBB"], FIRST + SECOND),
        named("11112222", FIRST + SECOND),
        "\n".join(["x,y", *FIRST, "0,0", *SECOND]),
    ],
)
def test_several_shapes_in_one_table(text):
    assert parse_polygons(text)[0].equals(TWO)


def test_degrees_come_as_longitude_and_latitude():
    shape, is_lon_lat = parse_polygons("lat,lon\n45,7\n45,7.1\n45.1,7\n")
    assert is_lon_lat and shape.bounds == (7, 45, 7.1, 45.1)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [("x", "y"), *ELL.exterior.coords]:
        book.active.append(row)
    book.save(tmp_path / "outline.xlsx")
    assert read_polygons(tmp_path / "outline.xlsx")[0].equals(ELL)


def test_an_empty_line_that_may_mean_a_new_shape_gets_a_warning(caplog):
    assert parse_polygons(ROWS.replace("3,2.5", "\n3,2.5"))[0].equals(ELL)
    assert "line 5: an empty line does not start a new shape" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n0,0\n1,1\n", "line 2: the shape that starts here has 2 corners"),
        ("wall,x,y\n" + named("AAAABB", FIRST + SECOND[:2]), "line 6: .* 2 corners"),
        ("x,y\n0,0\n1,1\n1,0\n0,1\n", "line 2: .*Self-intersection"),
        ("x,y\n0,0\n1,\n1,1\n", "line 3: `y` is missing"),
        ("0,0,3\n1,0,3\n1,1,3\n", "header"),
        ("left,top\n0,0\n1,0\n1,1\n", "no coordinates among `left`, `top`"),
    ],
)
def test_a_wrong_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_polygons(text)
