"""No column that could tell of a dead link is passed over in silence, in a file or a graph."""

import io
import json

import networkx as nx
import numpy as np
import pytest

from wsnsim import InputError, Network, read_network

PAIRS = [(0, 1), (1, 2), (2, 3)]
RATIOS = [0.9, 0, 0.2]


def table(columns):
    rows = zip(*zip(*PAIRS, strict=True), *columns.values(), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in [["src", "dst", *columns], *rows])


def graph(columns):
    attributes = ({name: cells[row] for name, cells in columns.items()} for row in range(3))
    return nx.Graph([(*pair, edge) for pair, edge in zip(PAIRS, attributes, strict=True)])


@pytest.fixture(params=["table", "json", "edge list", "networkx"])
def load(request, read):
    return {
        "table": lambda columns: read(table(columns)),
        "json": lambda columns: read(json.dumps(nx.node_link_data(graph(columns)))),
        "edge list": lambda columns: read("\n".join(nx.generate_edgelist(graph(columns)))),
        "networkx": lambda columns: Network.from_networkx(graph(columns)),
    }[request.param]


@pytest.mark.parametrize(
    "columns",
    [
        *({name: RATIOS} for name in ("PDR", "psr", "delivery_ratio", "rx_ratio", "reliability")),
        *({name: [0.1, 1, 0.8]} for name in ("per", "packet_loss", "Loss rate")),
        {"pdr_ch26": RATIOS},
        {"PDR (%)": [90, 0, 20]},
        {"packet loss (%)": [10, 100, 80]},
        {"sent": [100, 50, 10], "received": [90, 0, 2], "rssi": [-60, -60, -60]},
        {"tx_count": [10, 10, 10], "lost": [1, 10, 8]},
        {"pdr_11": [1, 0, 0.4], "pdr_12": [0.8, 0, 0]},
    ],
    ids=str,
)
def test_a_plain_meaning_is_read(load, caplog, columns):
    network = load(columns)
    assert [network.pdr(*pair) for pair in PAIRS] == pytest.approx(RATIOS)
    assert network.link_count == 1 and not caplog.text


@pytest.mark.parametrize("name", ["RSSI", "dBm", "mean_rssi", "signal"])
def test_a_strength_of_zero_is_unheard(load, caplog, name):
    network = load({name: [-60, 0, -120]})
    assert (network.link_count, network.pdr(1, 2)) == (1, 0)
    assert "nothing was heard" in caplog.text


def test_unheard_rows_count_in_a_mean_and_a_gain_of_zero_is_real(read):
    assert read("src,dst,rssi\n1,2,-60\n1,2,0\n1,2,0\n1,2,-60\n").pdr(1, 2) == pytest.approx(0.5)
    assert read("gain 0 1 0\ngain 1 0 -50\n").link_count == 1
    assert read("src,dst,pdr,rssi\n1,2,0.7,0\n").internal.quality.rssi_dbm is None


@pytest.mark.parametrize(
    "columns",
    [
        {"path_loss": [60, 130, 110]},
        {"rx_count": [90, 0, 2]},
        {"p": RATIOS},
        {"reliability": [255, 0, 40]},
        {"packet_loss": [3, 100, 80]},
        {"sent": [10, 20, 30], "received": [11, 25, 31]},
        {"ch11": [-60, -120, -110], "ch12": [-60, -120, -110]},
        {"pdr_10": RATIOS, "pdr_11": RATIOS},
        {"pdr": [1, 1, 1], "pdr_night": RATIOS},
        {"pdr": [1, 1, 1], "ch11": RATIOS, "ch12": RATIOS},
        {"rssi": [-60, -60, -60], "lqi": [100, 0, 3]},
    ],
    ids=str,
)
def test_any_other_measurement_gets_a_warning(load, caplog, columns):
    assert load(columns).link_count == 3
    assert f"`{list(columns)[-1]}`" in caplog.text


def test_lists_of_ratios_get_a_warning(read, caplog):
    read(json.dumps(nx.node_link_data(graph({"pdr": [[1, 1], [0, 0], [0, 0]]}))))
    assert "counts as perfect" in caplog.text
    with pytest.raises(InputError, match="one number each"):
        Network.from_networkx(graph({"pdr": [[1, 1], [0, 0], [0, 0]]}))


def test_other_columns_and_confirmed_choices_get_no_warning(load, read, caplog):
    assert load({"weight": [3, 1, 2], "distance (m)": [5, 9, 7], "note": "abc"}).link_count == 3
    assert load({"pdr": RATIOS, "lqi": [100, 0, 3], "received": [9, 0, 2]}).link_count == 1
    assert read(table({"per": RATIOS, "p": RATIOS}), columns="pdr=none").link_count == 3
    assert read(table({"pdr": [1, 1, 1], "per": RATIOS}), columns="pdr=pdr").link_count == 3
    assert read(table({"per": [10, 100, 80]}), columns="pdr=per").pdr(0, 1) == 0.9
    assert not caplog.text


@pytest.mark.parametrize("mean", [{}, {"pdr": RATIOS}])
def test_each_channel_keeps_its_ratio(read, mean):
    quality = read(table(mean | {"ch26": [0.8, 0, ""], "ch11": [1, 0, 0.4]})).internal.quality
    assert quality.channels.tolist() == [11, 26]
    rows = quality.find([0, 1, 3], [1, 0, 2])
    assert quality.channel_pdr[rows].tolist() == [[1, 0.8], [1, 0.8], [0.4, 0]]


def test_a_link_with_only_a_strength_has_its_ratio_on_every_channel(load):
    network = load({"ch11": [0.5, np.nan, 0], "ch12": [1, np.nan, 0], "rssi": [-60] * 3})
    quality = network.internal.quality
    assert quality.channel_pdr[quality.find([0, 1], [1, 2])].tolist() == [[0.5, 1], [1, 1]]


@pytest.mark.parametrize(
    "columns",
    [
        {"pdr": [0.9, 0.9, 0.9], "pdr_reverse": [0.8, 0, ""]},
        {"pdr_fwd": [90, 90, 90], "pdr_rev": [80, 0, 0]},
        {"forward loss rate": [0.1, 0.1, 0.1], "reverse loss rate": [0.2, 1, 1]},
    ],
)
def test_a_row_may_give_both_directions(read, caplog, columns):
    network = read(table(columns))
    found = [network.pdr(*pair) for pair in [(0, 1), (1, 0), (1, 2), (2, 1), (3, 2)]]
    assert found == pytest.approx([0.9, 0.8, 0.9, 0, 0])
    assert network.link_count == 1 and not caplog.text


def test_the_reverse_of_strengths_of_repeats_and_of_wrong_values(read, caplog):
    assert read(table({"rssi": [-60] * 3, "rssi_rev": [-60, -120, -120]})).link_count == 1
    assert read("src,dst,pdr,pdr_rev\na,b,0.9,0.7\nb,a,0.7,0.9\n").pdr("b", "a") == 0.7
    assert not caplog.text
    with pytest.raises(InputError, match=r"line 3: `pdr_rev` is '1\.7'"):
        read(table({"pdr": RATIOS, "pdr_rev": [1, 1.7, 0]}))
    with pytest.raises(InputError, match="line 3: `sent` is '0'"):
        read(table({"sent": [9, 0, 9], "received": [9, 0, 1]}))
    Network.from_networkx(graph({"pdr": RATIOS, "pdr_rev": RATIOS}))
    assert "`pdr_rev` played no part" in caplog.text


def test_shares_that_were_taken_for_percentages_get_a_warning(read, caplog):
    assert read(table({"pdr": [95, "0.5%", 90]})).pdr(1, 2) == 0.005 and not caplog.text
    assert read(table({"pdr": [95, 0.95, 99]})).pdr(1, 2) == pytest.approx(0.0095)
    assert "line 3: `pdr` holds percentages, so this is 0.95%" in caplog.text
    read(table({"PDR (%)": [1, 1, 0]}))
    assert "none is above 1%" in caplog.text


def test_unnamed_columns_that_could_be_measurements_get_a_warning(read, caplog):
    read("1 2 7\n2 3 12\n3 4 5\n", format="edges")
    assert not caplog.text
    read("1 2 90 -60\n2 1 80 -60\n2 3 0 -99\n3 2 0 -99\n", format="edges")
    assert "column 3 is no known measurement" in caplog.text


@pytest.mark.parametrize("notation", ["%.18e", "%.1f"])
def test_ids_that_were_saved_as_floats_find_their_nodes(save, notation):
    rows = [[0, 10, 0.9], [10, 0, 0.8], [10, 2, 0], [2, 10, 0]]
    np.savetxt(text := io.StringIO(), rows, notation)
    links = save(text.getvalue(), "links.txt")
    network = read_network(save("id,x,y\n0,0,0\n2,5,0\n10,9,0\n"), links=links)
    assert (network.ids, network.link_count, network.pdr(10, 0)) == ([0, 2, 10], 1, 0.8)
    with pytest.raises(InputError, match="not among the nodes"):
        read_network(save("id,x,y\n00,0,0\n02,5,0\n10,9,0\n"), links=links)


@pytest.mark.parametrize("name", ["reliability", "per", "ch11"])
@pytest.mark.parametrize("cell", ["#DIV/0!", "1.7"])
def test_one_wrong_cell_among_shares_is_refused(read, name, cell):
    with pytest.raises(InputError, match=f"line 3: `{name}` is '{cell}'"):
        read(table({name: [0.9, cell, 0.2]}))


def test_a_row_of_units_may_stand_under_any_measurement(read):
    assert read("src,dst,per\n-,-,%\n1,2,10\n").pdr(1, 2) == 0.9
    assert read("src,dst,sent,received\n,,packets,packets\n1,2,10,9\n").pdr(1, 2) == 0.9
