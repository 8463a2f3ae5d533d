import csv
import datetime

import numpy as np
import openpyxl
import pytest

from wsnsim import read_network
from wsnsim.io.reading import read_with_table
from wsnsim.network.changes import with_added_nodes


def written(table, folder):
    table.write_csv(folder / "out.csv")
    with (folder / "out.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def test_the_columns_keep_their_names_order_and_units(save, tmp_path):
    text = "Room;Mote;X (ft);Y (ft);role\n=hall;007;1,5;-2;door\nlab;008;;3;\nBüro;009;4;5;\n"
    _, table = read_with_table(save(text), 9, skip_invalid=True)
    assert written(table.with_columns({"role": ["sink", "leaf"], "hops": [0, None]}), tmp_path) == [
        ["Room", "Mote", "X (ft)", "Y (ft)", "role", "plan_role", "hops"],
        ["'=hall", "007", "1.5", "-2", "door", "sink", "0"],
        ["Büro", "009", "4", "5", "", "leaf", ""],
    ]


def test_its_own_columns_are_replaced_and_not_repeated(save):
    _, table = read_with_table(save("id,x,y,role\n1,0,0,door\n2,1,0,desk\n"), 9)
    further = {"role": ["a", "b"], "hops": [0, 1]}
    twice = table.with_columns({"role": "xy", "hops": "zz"}).with_columns(further)
    assert twice == table.with_columns(further) and twice.columns[3] == ["door", "desk"]


@pytest.mark.parametrize(
    "text",
    [
        "0.5 0.5\n30 0.5\n",
        "name,y (ft),x (ft),z (ft),weight\n#a,0,0,1,2\nb,0,90,8,3\n".replace("#a", '"#a"'),
        "id,lon,lat\n1,7.1,45.2\n2,7.1003,45.2\n",
        "id,x,y,z,radio_range\n1,0,0,2,20\n2,30,0,2,20\n",
    ],
)
def test_added_nodes_are_read_back_where_they_stand(text, save, tmp_path):
    network, table = read_with_table(save(text), 20)
    larger = with_added_nodes(network, [network.positions[:, :2].mean(axis=0)], "new")
    written(table.with_rows_for(larger), tmp_path)
    again = read_network(tmp_path / "out.csv", 20)
    assert (again.ids, again.link_count) == (larger.ids, 2)
    assert again.positions == pytest.approx(larger.positions, abs=0.1)
    assert np.array_equal(again.weights, larger.weights)


def test_a_workbook_keeps_its_types_and_gains_no_formula(tmp_path):
    rows = [
        ("id", "x", "y", "note", "since"),
        (1, 0.5, 0, "=1+1", datetime.datetime(2025, 3, 1)),
        (2, 3, -4, "0012345678901234567", 21.5),
    ]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.active["D2"].data_type = "s"
    book.save(tmp_path / "in.xlsx")
    _, table = read_with_table(tmp_path / "in.xlsx", 9)
    table.write_workbook(tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert table.is_workbook and list(sheet.values) == rows and sheet["D2"].data_type == "s"
