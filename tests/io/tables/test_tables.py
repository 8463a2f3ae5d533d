import io
import logging

import numpy as np
import openpyxl
import pytest

from wsnsim import InputError, read_network

POINTS = [[1200.5, 2.25], [3, -4], [5.5, 6]]
CLEAN = "id,x,y\n1,1200.5,2.25\n2,3,-4\n3,5.5,6\n"
BARE = CLEAN.partition("\n")[2]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME = {
    "clean": CLEAN,
    "no header": BARE,
    "spaces": CLEAN.replace(",", "   "),
    "spaces, no header": BARE.replace(",", " "),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that line up": "id\tx\ty\n1\t1200.5\t2.25\n2\t3\t\t-4\n3\t5.5\t\t6\n",
    "tabs and spaces": "1 1200.5\t2.25\n2\t3\t-4\n3\t5.5 6\n",
    "comma and tab": BARE.replace(",", ",\t"),
    "decimal commas": EUROPEAN,
    "decimal commas, no header": EUROPEAN.partition("\n")[2],
    "decimal commas and spaces": EUROPEAN.replace(";", " ").partition("\n")[2],
    "quoted decimal commas": 'id,x,y\n1,"1200,5","2,25"\n2,3,-4\n3,"5,5",6\n',
    "thousands points": EUROPEAN.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands spaces": EUROPEAN.replace("1200", "1\xa0200"),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "code page": f"Gebäude Süd\n{CLEAN}".encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "DOS end": CLEAN + "\x1a",
    "title": f"Motes, 2nd floor; x and y\nExported: 2024\n\n{CLEAN}",
    "title in brackets": f"[2024] survey\n{CLEAN}",
    "title, no header": "Intel lab 2004\n" + BARE.replace(",", " "),
    "count, no header": "3\n" + BARE.replace(",", " "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "comments": "# one\n% two\n" + CLEAN.replace("\n2", "\n// three\n2"),
    "comment after a row": "1 1200.5 2.25 # hall\n2 3 -4\n3 5.5 6\n",
    "header in a comment": "# y x id\n2.25 1200.5 1\n-4 3 2\n6 5.5 3\n",
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "last separator": CLEAN.replace("\n", ",\n"),
    "separator line": "sep=;\n" + EUROPEAN,
    "all quoted": '"id","x","y"\n"1","1200.5","2.25"\n"2","3","-4"\n"3", "5.5", "6"\n',
    "note on two lines": 'id,x,y,note\n1,1200.5,2.25,"a\n# b, c"\n2,3,-4,\n3,5.5,6,5" pole\n',
    "unnamed notes": "id,x,y,\n1,1200.5,2.25,hall\n2,3,-4,\n3,5.5,6,\n",
    "other names": CLEAN.replace("id,x,y", "Node,X (m),pos_y"),
    "names with spaces": CLEAN.replace(",", " ").replace("id x y", "Node ID X (m) Y (m)"),
    "unknown id name": CLEAN.replace("id", "Knoten"),
    "units row": CLEAN.replace("y\n", "y\n,m,m\n"),
    "centimetres": "id,x_cm,y [cm]\n1,120050,225\n2,300,-400\n3,550,600\n",
    "totals": CLEAN + "Total,1209,4.25\n",
    "R": '"x" "y"\n"1" 1200.5 2.25\n"2" 3 -4\n"3" 5.5 6\n',
    "Markdown": "```\n|id|x|y|\n|---|---|---|\n|1|1200.5|2.25|\n|2|3|-4|\n|3|5.5|6|\n```\n",
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_table_as_people_save_it_gives_the_clean_result(read, content):
    network = read(content)
    assert network.ids == [1, 2, 3]
    assert network.positions == pytest.approx(np.array(POINTS))


REFUSED = [
    ("id,x,y\n1,0,0\n\n1,2,2\n", "line 4: duplicate id '1', first on line 2"),
    ("1 0 0\n2 1.5 1\n2 2 2\n4 3 3\n", "line 3: duplicate id '2'"),
    ("id,x,y\n1,0,0\n,2,2\n", "line 3: the id in `id` is missing"),
    ("id,x,y\n1,0,0\n2,,2\n", "line 3: `x` is missing"),
    ("id,x,y\na,-,-\nb,1,2\n", "line 2: `x` is '-'"),
    ("id,x,y\n1,0,nan\n", "line 2: `y` is 'nan'"),
    ("id,x,y\n1,1e999,0\n", "line 2: `x` is '1e999'"),
    ("id,x,y\n1,1_0,0\n", "line 2: `x` is '1_0'"),
    ("id,x,y\n1,10²,0\n", "line 2: `x` is '10²'"),
    ("id,x,y\n1,1e13,0\n", "line 2: .* beyond the limit"),
    ("id,x,y,z\n1,0,0,1\n2,1,1,\n", "line 3: `z` is missing.* flatten"),
    ("id,x,y,weight\n1,0,0,1\n2,1,1,-2\n", "line 3: .* cannot be negative"),
    ("a,n/a,3\nb,1.5,2\nc,2,2\n", "line 1: column 2 is 'n/a'"),
    ("1 21.5\n2 1.5 2\n3 2 2\n", "line 1: this row has 2 cells"),
    ("5\n1 1.5 2\n2 2 2\n", "line 1: .* nor the number of rows"),
    ("id,x,y\n1,2,5,3,5\n", "line 2: this row has 5 cells.* decimals with a point"),
    ("id x y note\n1 2 3 a\n2 5 b\n3 1 1 c\n", "line 3: this row has 3 cells"),
    ('id,x,y\n1,"1,234",2\n', "line 2: .* could mark decimals or thousands"),
    ("id;x;y\n1;1,5;2\n2;1.234;2\n", "line 2: '1,5' has a comma, but '1.234' on line 3"),
    ('id,x,y,note\n1,0,0,"open\n2,1,1,b\n', "line 2: a quote"),
    ("1,0,0\nid,x,y\n2,1,1\n", "line 1: .* header is on line 2"),
    ("n,rechts,hoch\n1,0.5,0\n", "no columns x and y.*`rechts`"),
    ("id,x,X,y\n1,0,5,0\n", "could both be x"),
    ("id,x,y (km)\n1,0,5\n", "`x` has no unit"),
    ("1 2.5 3 4 5\n2 3 4 5 6\n", "5 columns are not plainly"),
    ("id,x,y,z\n1,0,0,1\n2,1,1,NA\n", "line 3: `z` is 'NA'.* flatten"),
    ("id,t,x,y\n1,0,0,0\n1,5,1,1\n", "line 3: duplicate id.* as in t=0"),
    (b"\x80\x04K\x01.", "pickle"),
    ("id,x,y\n", "no rows of data"),
    (" \n", "is empty"),
    (b"\x1f\x8b\x08", "gzip"),
    (bytes(range(256)), "binary"),
    ("<gexf/>", "XML of an unknown kind"),
    ("*Vertices 2\n1 a\n2 b\n", "Pajek"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_a_mistake_is_refused_with_its_file_and_line(read, content, message):
    with pytest.raises(InputError, match=f"nodes.txt.*{message}"):
        read(content, 5)


@pytest.mark.parametrize(
    ("written", "ids"),
    [
        (["7", "-1", "0"], [7, -1, 0]),
        (["007", "8", "9"], ["007", "8", "9"]),
        (["1e3", "+2", "3.0"], ["1e3", "+2", "3.0"]),
        (["NA", "null", "true"], ["NA", "null", "true"]),
        (["'=1+1", "'tis", '"#1"'], ["=1+1", "'tis", "#1"]),
    ],
)
def test_ids_are_kept_as_written(read, written, ids):
    assert read("id,x,y\n" + "".join(f"{name},0,0\n" for name in written)).ids == ids


@pytest.mark.parametrize("form", ["{},{},{}", '"{}";"{}";"{}"', " {}  {} {}"])
def test_a_long_table_keeps_its_order_and_its_line_numbers(read, form):
    rows = [form.format(number, number / 4, -number) for number in range(12_000)]
    network = read("\n".join(rows))
    assert network.ids == list(range(12_000))
    assert network.positions.tolist() == [[number / 4, -number] for number in range(12_000)]
    rows[11_000] = form.format("a", 1, "b")
    with pytest.raises(InputError, match="line 11001: column 3 is 'b'"):
        read("\n".join(rows))


def test_the_id_column_is_the_first_that_is_complete_and_unique(read, caplog):
    assert read("mac,name,id,x,y\nm,a,5,0,0\nn,b,6,1,1\n").ids == [5, 6]
    assert read("label,x,y\nmote,0,0\nmote,1,1\n").ids == [0, 1]
    assert read("x,y,grid\n0,0,7\n").ids == [0]
    assert read("001e06 0 0\n001e07 1 1\n").ids == ["001e06", "001e07"]
    assert not caplog.text
    assert read("id,mac,x,y\n1,m,0,0\n1,n,1,1\n").ids == ["m", "n"]
    assert "line 3: duplicate id '1', first on line 2, so the ids come from `mac`" in caplog.text


@pytest.mark.parametrize(
    ("content", "ids", "first", "warning"),
    [
        ("0.5 1 2\n1.5 2 3\n", [0, 1], [0.5, 1, 2], "read as `x y z`"),
        ("7 1 2 3\n8 2 3 4\n", [7, 8], [1, 2, 3], "read as `id x y z`"),
        ("10 20\n30 40\n", [0, 1], [10, 20], "set format to edges"),
        ("1 0.5\n2 0.7\n3 0.1\n", [0, 1, 2], [1, 0.5], "a coordinate is missing"),
        ("id,x,y\n#1,2,3\n2,4,5\n", [2], [4, 5], "line 2: this row was skipped as a comment"),
        ("id,x,y,temp\n1,5,21\n2,4,5,20\n", [1, 2], [5, 21], "line 2: this row has fewer cells"),
        ("# x y coordinates\n1 2 3\n", [0], [1, 2], "taken for the header"),
        ("x (px),y (px)\n1,2\n", [0], [1, 2], "no known unit"),
        ("x,y,lat,lon\n1,2,3,4\n", [0], [1, 2], "x, y were used"),
    ],
)
def test_a_guess_is_announced(read, caplog, content, ids, first, warning):
    network = read(content, 1)
    assert (network.ids, network.positions[0].tolist()) == (ids, first)
    assert warning in caplog.text


def test_columns_are_chosen_by_name_or_number(read):
    text = "Site list\nn;rechts;hoch;cost;z\n5;1;2;9;0\n6;3;4;8;1\n"
    network = read(text, columns={"x": "Rechts", "y": "hoch", "weight": "cost", "z": None})
    assert (network.ids, network.positions.tolist()) == ([5, 6], [[1, 2], [3, 4]])
    assert network.weights.tolist() == [9, 8]
    assert read(text, columns="id=none, x=3, y=2").positions.tolist() == [[2, 1, 0], [4, 3, 1]]
    assert read("1 2 3 9\n2 3 4 8\n", columns={"weight": 4}).positions.tolist() == [[2, 3], [3, 4]]
    with pytest.raises(InputError, match="did you mean `weight`"):
        read("x,y,weight\n1,2,3\n", columns={"weight": "wieght"})
    with pytest.raises(InputError, match="two roles"):
        read(CLEAN, columns={"x": 2, "y": 2})


def test_z_gives_distances_in_space_unless_flattened(save):
    path = save("id,x,y,z\n1,0,0,0\n2,3,0,4\n")
    assert read_network(path, 4.9).link_count == 0
    assert read_network(path, 5).link_count == 1
    assert read_network(path, 3, flatten=True).link_count == 1


def test_one_line_says_what_was_understood(save, caplog):
    caplog.set_level(logging.INFO, "wsnsim")
    path = save("mac,X (ft),Y (ft),weight,h\na,0,0,1,\nb,10,0,1,\nc,0,10,1,\n")
    read_network(path, "500 cm")
    # The first use of a compiled function may log a message of its own.
    assert [message for message in caplog.messages if str(path) in message] == [
        f"read {path} (table; id from `mac`, x from `X (ft)`, y from `Y (ft)`, weight; "
        "ignored `h`; ft, as metres): 3 nodes, 3 links at range 5 m, connectivity 2"
    ]
    with pytest.raises(InputError, match="no radio range"):
        read_network(path)


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for (cell,) in sheet.iter_rows(max_col=1):
            cell.number_format = "000"
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_workbook_is_read_from_the_sheet_with_the_nodes(read):
    rows = [["Motes"], [], ["id", "x", "y"], [1, 1, "2,5"], [], [20.0, 3, 4, None, "note"]]
    network = read(workbook([["About this survey"]], rows))
    assert (network.ids, network.positions.tolist()) == (["001", "020"], [[1, 2.5], [3, 4]])


def test_a_formula_is_not_evaluated(read):
    with pytest.raises(InputError, match="row 3: `x` is missing"):
        read(workbook([["id", "x", "y"], [1, 1, 1], [2, "=1+1", 1]]))
