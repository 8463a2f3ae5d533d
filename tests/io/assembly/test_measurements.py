"""Delivery ratios and strengths, from every kind of file that has them."""

import io
import json

import networkx as nx
import numpy as np
import pytest

from wsnsim import InputError, read_network

RATIOS = {(0, 1): 0.9, (1, 0): 0.8, (1, 2): 0.6, (2, 1): 0.5, (0, 2): 0.7, (2, 0): 0.25}
GRAPH = nx.DiGraph([(u, v, {"pdr": ratio}) for (u, v), ratio in RATIOS.items()])


def rows(form):
    return "".join(form.format(u=u, v=v, p=p, pc=round(100 * p)) for (u, v), p in RATIOS.items())


def written(write):
    write(GRAPH, stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "src,dst,pdr\n" + rows("{u},{v},{p}\n"),
        "PRR;Receiver;Sender\n" + rows("{p};{v};{u}\n").replace(".", ","),
        "from,to,probability\n" + rows("{u},{v},{pc}\n"),
        "from,to,Delivery ratio\n" + rows("{u},{v},{pc} %\n"),
        "src,dst,pdr\n-,-,%\n" + rows("{u},{v},{pc}\n"),
        "tx rx pdr_pct\n" + rows("{u} {v} {pc}\n"),
        rows("{u} {v} {p}\n"),
        "0 0.9 0.7\n0.8 0 0.6\n0.25 0.5 0\n",
        ",0,1,2\n0,,0.9,0.7\n1,0.8,,0.6\n2,0.25,0.5,\n",
        '{"channels": [11]}\nsrc,dst,channel,pdr\n' + rows("{u},{v},11,{p}\n"),
        written(nx.write_graphml),
        written(nx.write_gml),
        written(nx.write_edgelist),
        json.dumps(nx.node_link_data(GRAPH)),
    ],
)
def test_each_direction_has_its_own_ratio(read, links, content):
    network = read(content)
    assert {pair: network.pdr(*pair) for pair in RATIOS} == pytest.approx(RATIOS)
    assert links(network) == {frozenset((0, 1)), frozenset((1, 2))}
    assert read(content, min_pdr="80%").link_count == 1


def test_a_pair_that_is_listed_once_holds_both_ways(read):
    assert read("src,dst,pdr\na,b,0.7\nb,c,0\n").pdr("b", "a") == 0.7
    assert read("src,dst,pdr\na,b,0.7\nb,c,1\nc,b,1\n").pdr("b", "a") == 0


def test_a_third_column_is_guessed_only_where_pairs_go_both_ways(read, caplog):
    assert read("1 2 0.1\n2 3 0.2\n1 3 0.9\n2 4 0.3\n1 4 0\n").link_count == 5
    assert read(rows("{u} {v} {p}\n"), columns={"pdr": "none"}).link_count == 3
    assert read(rows("{u} {v} {p}\n"), columns={"pdr": 3}).link_count == 2
    assert read(rows("{u} {v} {pc}\n")).link_count == 3
    assert "delivery ratio" not in caplog.text
    assert read(rows("{u} {v} {p}\n")).link_count == 2
    assert "column 3 was taken for the delivery ratio" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "gain\t0\t1\t-61.2\ngain 1 0 -90\ngain 1 2 -96\ngain 2 1 -70\nnoise 2 -104 4\n",
        "src,dst,RSSI (dBm)\n0,1,-61.2\n1,0,-90\n1,2,-96\n2,1,-70 dBm\n",
        "0 1 -61.2\n1 0 -90\n1 2 -96\n2 1 -70\n",
        "0 -61.2 0\n-90 0 -96\n-inf -70 0\n",
    ],
)
def test_strengths_alone_select_links_by_min_rssi(read, content):
    counts = [read(content, min_rssi=dbm).link_count for dbm in (-89, -90, -95, "-96 dBm")]
    assert counts == [0, 1, 1, 2]
    assert read(content, min_rssi=-90).pdr(1, 0) == pytest.approx(0.5)


K7 = """{"node_count": 3, "channels": [11, 12, 13, 14]}
datetime,src,dst,channel,mean_rssi,pdr
t,0,1,11,-60,1.0
t,0,1,11,-70,0.5
t,0,1,11,-99,0.0
t,0,1,12,-80,0.9
t,1,0,,-75,0.8
"""


@pytest.mark.parametrize(
    ("names", "options", "level"),
    [
        ("pdr,loss", {}, "WARNING"),
        ("tx_count,goodness", {}, "WARNING"),
        ("pdr,loss", {"columns": {"pdr": "pdr"}}, "INFO"),
        ("pdr,humidity", {}, "INFO"),
        ("pdr,tx_count", {}, None),
    ],
)
def test_k7_names_a_column_that_it_does_not_read(read, caplog, names, options, level):
    caplog.set_level("INFO", "wsnsim")
    read(f'{{"channels": [11]}}\nsrc,dst,{names}\n0,1,1,0.5\n1,0,1,0.2\n', **options)
    unread = f"`{names.split(',')[1]}`"
    levels = [record.levelname for record in caplog.records if unread in record.message]
    assert levels == ([level] if level else [])


def test_k7_averages_each_channel_and_then_the_listed_channels(read):
    network = read(K7)
    assert network.ids == [0, 1, 2]
    assert (network.pdr(0, 1), network.pdr(1, 0)) == pytest.approx(((0.5 + 0.9) / 4, 0.8))
    assert network.internal.quality.rssi_dbm.tolist() == [-70, -75]
    assert read(K7, where={"channel": 12}).pdr(0, 1) == 0.9


def test_repeats_are_averaged_but_experiments_are_never_merged(read, caplog):
    body = "0,a,b,1\n0,b,a,1\n-5,a,b,0.2\n-5,b,a,0.6\n"
    assert read("time,src,dst,pdr\n" + body).pdr("a", "b") == 0.6
    assert "line 4: this direction is measured more than once" in caplog.text
    with pytest.raises(InputError, match=r"one network for each `power`.*power=0"):
        read("power,src,dst,pdr\n" + body)
    assert read("power,src,dst,pdr\n" + body, where={"Power": -5.0}).pdr("a", "b") == 0.2


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("src,dst,pdr\n1,2,0.9\n2,1,1.7\n", {}, "line 3: `pdr` is '1.7'"),
        ("src,dst,pdr\n1,2,0.9\n2,1,85\n", {}, "line 3: `pdr` is '85'"),
        ("src,dst,pdr\n1,2,90\n2,1,120\n", {}, "line 3: `pdr` is '120'.*100%"),
        ("src,dst,pdr\n1,2,-0.1\n", {}, "line 2: `pdr` is '-0.1'"),
        ("src,dst,pdr\n1,2,1\n2,1,good\n", {}, "line 3: `pdr` is 'good'"),
        ("src,dst,pdr\n1,2,1\n2,1,\n", {}, "line 3: `pdr` is missing.*skip_invalid"),
        ("src,dst,pdr\n1,2,1\n2,NaN,1\n", {}, "line 3: a link ends at 'NaN'"),
        ("src,dst,rssi\n1,2,17\n", {}, "line 2: `rssi` is '17'.*rssi=none"),
        (K7.replace("0.9", "9"), {}, "line 6: `pdr` is '9'"),
        ("gain 0 1 -60\ngain 1 0\n", {}, "line 2: expected `gain"),
        ("0 1 0\n1 0 1.5\n0 1 0\n", {"format": "pdr_matrix"}, "line 2: `pdr` is '1.5'"),
        ("src,dst,pdr\n1,2,1\n", {"where": "pdf=1"}, "no column 'pdf'"),
        ("src,dst,pdr\n1,2,1\n", {"where": "src=3"}, "no row has '3'"),
    ],
)
def test_a_wrong_measurement_is_refused_with_its_file_and_line(read, content, options, message):
    with pytest.raises(InputError, match=f"nodes.txt.*{message}"):
        read(content, **options)


NODES = "name,x,y,room\nc,0,0,hall\nb,,,store\na,3,4,lab\nd,9,9,lab\n"
LINKS = "a;b;quality\na;b;0,9\nb;a;0,8\nb;c;1\nc;b;1\n".replace("a;b;q", "one;other;q")
COLUMNS = "source=one,target=other,pdr=quality,id=name"


def test_positions_come_from_one_file_and_links_from_another(save, caplog):
    network = read_network(save(NODES), links=save(LINKS, "links.csv"), columns=COLUMNS)
    assert (network.ids, network.link_count, network.pdr("b", "a")) == (list("cbad"), 2, 0.8)
    np.testing.assert_equal(network.positions, [[0, 0], [np.nan] * 2, [3, 4], [9, 9]])
    (warning,) = caplog.messages
    assert "line 3: no position is given for 1 node (b)" in warning


def test_the_rows_of_a_matrix_are_the_nodes_of_the_table(save):
    matrix = save("0 4 9\n4 0 5\n9 5 0\n", "distances.txt")
    assert read_network(save("name\nc\nb\na\n"), 4, links=matrix).neighbours("c") == ("b",)
    with pytest.raises(InputError, match=r"3 rows, but .* 4 nodes"):
        read_network(save(NODES), 4, links=matrix)


def test_two_files_that_do_not_fit_are_refused(save):
    nodes, links = save(NODES), save("src,dst,pdr\na,b,1\nb,e,1\n", "links.csv")
    with pytest.raises(InputError, match=r"links.csv, line 3: a link ends at 'e'.*skip_invalid"):
        read_network(nodes, links=links)
    assert read_network(nodes, links=links, skip_invalid=True).link_count == 1
    with pytest.raises(InputError, match="no radio range applies"):
        read_network(nodes, 5, links=links)
    with pytest.raises(InputError, match="lists no links"):
        read_network(nodes, links=nodes)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("src,dst,pdr\n1,2.0,1\n2,1.0,1\n", "were read as two nodes"),
        ("src,dst,pdr\n1,2,\n", "`pdr` is empty"),
        ("src,dst,received\n1,2,0\n", "`received` is no known measurement"),
        ("src,dst,signal\n1,2,80\n", "`signal` is no known measurement"),
        ("1 2 0.9\n2 1 0.9\n2 3 0.8\n3 2 1.7\n", "line 4: column 3 is not from 0 to 1"),
        ('{"nodes": [1, 2, 3], "links": [[1, 2, {"rssi": -60}], [2, 3]]}', "counts as perfect"),
    ],
)
def test_a_damaged_export_gets_a_warning(read, caplog, content, warning):
    read(content)
    assert warning in caplog.text


def test_a_threshold_without_measurements_gets_a_warning(read, caplog):
    read("source,target\na,b\n", min_pdr=0.9)
    assert "min_pdr has no effect" in caplog.text
