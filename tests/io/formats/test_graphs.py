import io
import json

import networkx as nx
import pytest

from wsnsim import InputError

PATH = {frozenset(link) for link in [(1, 2), (2, 3), (3, 4)]}


@pytest.mark.parametrize(
    "content",
    [
        "1 2\n2 3\n3 4\n",
        "(1, 2)\n(2, 3),\n(3, 4)\n",
        "4 3\n1 2\n2 3\n3 4\n",
        "4 4\r\n1\t2\r\n2\t3\r\n3\t4\r\n2\t1\r\n",
        "4 3\n1 2 0.5\n2 3 1\n3 4 1\n",
        "4 3\n1 0 0\n2 9 0\n3 9 9\n4 0 9\n1 2 9\n2 3 9\n3 4 9\n",
        "4\n1 2\n2 3\n3 4\n",
        "# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n3\t4\n4\t4\n",
        "weight,Target,Source\n5,1,2\n6,2,3\n7,3,4\n",
        "2 1 0.5\n2 3 0.5\n3 4 0.5\n3 2 1\n2 1 1\n",
        "c a path\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n",
        "p col 4 6\ne 1 2\ne 2 3\ne 3 4\n",
        "p ds 4 3\n1 2\n2 3\n3 4\n",
        "NAME : p\nDIMENSION : 4\nEDGE_DATA_SECTION\n1 2\n2 3\n3 4\n-1\nEOF\n",
        '{"TYPES": [{"COUNT": 4}], "CONNECTIONS": [{"FROM_ID": 1, "TO_ID": 2}, '
        '{"FROM_ID": 2, "TO_ID": 3}, {"FROM_ID": 3, "TO_ID": 4}]}',
        '{"nodes": [{"id": 1, "local_addresses": [11, 2]}, {"id": 2}, {"id": 3}, {"id": 4}], '
        '"links": [[11, 2], [2, 3], [3, 4]]}',
        '{"nodes": [1, 2, 3, 4], "edges": [[1, 2], [2, 3], [3, 4]]}',
        '{"edges": [{"from": 1, "to": 2}, {"from": 2, "to": 3}, {"from": 3, "to": 4}]}',
    ],
)
def test_a_path_in_each_notation(read, links, content):
    network = read(content)
    assert (network.ids, links(network)) == ([1, 2, 3, 4], PATH)
    assert (network.positions is None) == ("9" not in content)


def test_a_count_brings_in_nodes_without_links(read):
    assert read("5 2\n1 2\n2 3\n").ids == [1, 2, 3, 4, 5]
    assert read("3 2\n0 1\n1 2\n").ids == [0, 1, 2]


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        ("3 2\n10 20\n20 30\n", [10, 20, 30]),
        ("3 2\na b\nb c\n", ["a", "b", "c"]),
        ("A,+1 B,+2 2.5\nB,+2 C,+3 1\n", ["A,+1", "B,+2", "C,+3"]),
        ("Barn 1,Barn 2\nBarn 2,Barn 3\n", ["Barn 1", "Barn 2", "Barn 3"]),
    ],
)
def test_counts_and_separators_are_not_taken_for_ids(read, content, ids):
    network = read(content)
    assert (network.ids, network.link_count) == (ids, 2)


def test_tunnels_are_pointed_out_and_can_be_left_out(read, caplog):
    content = "source,target,type\n1,2,wifi\n2,3,wifi\n1,3,vpn\n"
    assert read(content, where="type=wifi").link_count == 2 and not caplog.text
    assert read(content).link_count == 3
    assert "line 4: this link is a VPN tunnel" in caplog.text


@pytest.mark.parametrize("content", ["x y\ny z\nz x\n", "a b\nu v\nv a\n", "u v 3\nv w 1\nw u 2\n"])
def test_nodes_named_like_columns_are_not_a_header(read, content):
    assert read(content).link_count == 3


def test_a_range_tells_whole_positions_from_links(read, caplog):
    assert read("1 2\n2 3\n5 9\n").link_count == 3
    assert "read as a list of links" in caplog.text
    assert read("1 2\n2 3\n5 9\n", 2).positions.tolist() == [[1, 2], [2, 3], [5, 9]]
    assert read("3 2\n1 2\n2 3\n", 2).link_count == 2
    assert "the radio range was not used" in caplog.text


def test_an_unknown_header_over_links_is_pointed_out(read, caplog):
    read("Von,Nach\nUlm,Bonn\nBonn,Kiel\n")
    assert "line 1: this was taken for a link" in caplog.text


def written_by_networkx(write, graph):
    write(graph, stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "write",
    [
        nx.write_edgelist,
        nx.write_weighted_edgelist,
        nx.write_graphml,
        nx.write_gml,
        lambda graph, stream: stream.write(json.dumps(nx.node_link_data(graph)).encode()),
    ],
)
@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.les_miserables_graph()])
def test_what_networkx_writes_is_the_same_graph(read, links, write, graph):
    network = read(written_by_networkx(write, graph))
    assert set(network.ids) == set(graph)
    assert links(network) == set(map(frozenset, graph.edges))
    assert set(network.weights) == {1}


def test_graphml_gives_weights_positions_and_defaults(read, caplog):
    graph = nx.DiGraph(node_default={"weight": 4.0})
    graph.add_node("a", x=0.0, y=0.0, weight=2.0)
    graph.add_node("b", x=300.0, y=400.0)
    graph.add_edge("a", "b")
    content = written_by_networkx(nx.write_graphml, graph)
    network = read(content)
    assert (network.weights.tolist(), network.positions[1].tolist()) == ([2, 4], [300, 400])
    assert network.link_count == 1 and "runs one way only" in caplog.text
    assert read(content, 10).link_count == 0 and "replaced" in caplog.text
    graph.add_node("c")
    assert read(written_by_networkx(nx.write_graphml, graph)).positions is None


def test_dimacs_gives_node_weights(read):
    assert read("p edge 3 1\nn 2 7.5\ne 1 2\n").weights.tolist() == [1, 7.5, 1]


GRAPHML = '<graphml>\n<graph>\n<node id="a"/>\n{}\n</graph>\n</graphml>'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4 6\n1 2\n2 3\n3 4\n1 4\n", "line 1: .* 6 links, but 4 follow"),
        ("4 5\n1 2\n2 3\n3 9\n1 3\n1 4\n", "line 4: a link ends at '9'"),
        ("0 1 1 0 0 1\n1 0 1 0 0 1\n" * 2 + "1 0 0 0 0 0", "adjacency matrix.*whole"),
        ("nodes: 3\nrange: 10\n", "line 1: 'nodes:' does not look like"),
        ("4 3\n0 100 100\n1 200 100\n2 300 100\n3 400 100\n0 1 9\n", "line 1: .* whole"),
        ("a = 1\nb = 2\n", "line 1: '=' does not look like"),
        ("link 0 1 5\nlink 1 2 5\n", "line 1: 'link' looks like a keyword"),
        ("1 2\n2 3\n" * 200 + "0.5 4\n", "line 401: '0.5' does not look like"),
        ("graph [\nnode [ id 0 ]\nedge [ source 0 target 1 ]\n]", "line 3: a link ends at '1'"),
        ("graph [\nnode [ id 0 ]\nnode [ id ? ]\n]", "line 3: this is not valid GML"),
        ("digraph g {\na -> b\n}", "DOT graph"),
        ("source,target\n1,2\n3,\n", "line 3: this link lacks an end"),
        ("p edge 3 5\ne 1 2\n", "line 1: it declares 5 links and lists 1"),
        ("p edge 3 1\ne 1 4\n", "line 2: a link ends at '4'"),
        ("p edge 3 1\ne 1 2\nn 3 -1\n", "line 3: .* negative"),
        ("p edge 3 1\ne 1\n", "line 2: expected `e NODE NODE`"),
        (GRAPHML.format('<node id="a"/>'), "line 4: duplicate id 'a'"),
        (GRAPHML.format('<edge source="a" target="b"/>'), "line 4: a link ends at 'b'"),
        (GRAPHML.format('<node id="b"><graph/></node>'), "line 4: .* nested graph"),
        (GRAPHML.format("<node>"), "line 5: this is not well-formed XML"),
    ],
)
def test_a_broken_graph_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
