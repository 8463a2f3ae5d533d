import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.oracles import disk_network
from wsnsim import InputError, Network, find_backbone, plot_topology
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.saving import save_figure

LINE = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], 1, ids=["a", "$b^$", "_c", "d"])


def marked(ax, marker):
    """The positions drawn with a marker."""
    lines = [line for line in ax.lines if line.get_marker() == marker]
    return {tuple(point) for line in lines for point in line.get_xydata().tolist()}


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("seed", range(3))
def test_the_nodes_marked_cut_off_are_those_networkx_cannot_route(seed):
    network = disk_network(seed, 60, mean_degree=20)
    backbone, graph = find_backbone(network, solver="greedy"), network.to_networkx()
    sink, *failed = backbone.nodes[:4]
    piece = nx.node_connected_component(graph.subgraph(set(backbone.nodes) - set(failed)), sink)
    cut_off = set(graph) - set(failed) - piece - nx.node_boundary(graph, piece)
    ax = plot_topology(backbone, sink, failed=failed)
    assert cut_off
    for marker, nodes in (("v", cut_off), ("x", failed), ("*", [sink])):
        assert marked(ax, marker) == {graph.nodes[node]["pos"] for node in nodes}


def test_named_sets_and_paths_are_drawn_where_their_nodes_are():
    ax = plot_topology(
        LINE, highlight={"_one": "a", "two": ["_c", "d"]}, paths={"way": ["_c", "d"]}
    )
    assert legend_of(ax) == ["node", "_one", "two", "way"]
    assert marked(ax, "s") == {(2, 0), (3, 0)}
    assert ax.lines[-1].get_xydata()[:2].tolist() == [[2, 0], [3, 0]]


def test_a_path_of_tuple_ids_is_not_taken_for_several_paths():
    grid = Network.from_networkx(nx.grid_2d_graph(3, 3))
    bare = len(plot_topology(grid).lines)
    assert len(plot_topology(grid, paths=[(0, 0), (0, 1)]).lines) == bare + 1
    assert len(plot_topology(grid, paths=[[(0, 0), (0, 1)], [(1, 1), (1, 2)]]).lines) == bare + 2


def test_ids_stay_text_and_files_repeat(tmp_path):
    for name in ("one.svg", "two.svg", "one.pdf", "two.pdf"):
        save_figure(plot_topology(LINE).figure, tmp_path / name)
    assert ">$b^$<" in (tmp_path / "one.svg").read_text()
    for kind in ("svg", "pdf"):
        assert (tmp_path / f"one.{kind}").read_bytes() == (tmp_path / f"two.{kind}").read_bytes()


def test_labels_can_be_chosen_or_replaced():
    for labels, texts in ((["d"], ["d"]), ({"a": 0.5}, ["0.5"]), (False, [])):
        assert [text.get_text() for text in plot_topology(LINE, labels=labels).texts] == texts


@pytest.mark.parametrize("side", [6, 30])
def test_a_layout_from_links_alone_recovers_a_grid(side):
    grid = nx.grid_2d_graph(side, side)
    xy = layout_of(Network.from_networkx(grid)).xy
    assert np.corrcoef(pdist(xy), pdist(list(grid)))[0, 1] > 0.97


@pytest.mark.parametrize(
    "graph", [nx.empty_graph(1), nx.empty_graph(4), nx.star_graph(9), nx.complete_graph(5)]
)
def test_no_two_nodes_of_a_layout_share_a_spot(graph):
    xy = layout_of(Network.from_networkx(graph)).xy
    assert np.isfinite(xy).all() and (pdist(xy) > 0.1).all()


def test_nodes_above_one_another_do_not_hide_each_other():
    assert len(marked(plot_topology(Network.from_points([(0, 0, 0), (0, 0, 3)], 5)), "o")) == 2


def test_a_large_network_makes_a_small_vector_file(tmp_path):
    save_figure(plot_topology(disk_network(0, 30_000)).figure, tmp_path / "large.svg")
    assert (tmp_path / "large.svg").read_text().count("<use") < 100


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plot_topology(nx.path_graph(3)), "from_networkx"),
        (lambda: plot_topology(LINE, failed=["e"]), "no node e"),
        (lambda: plot_topology(LINE, "a", failed="a"), "sink cannot fail"),
        (lambda: plot_topology(LINE, after=2), "results only"),
        (lambda: plot_topology(LINE, ax=[1, 2]), "one matplotlib Axes"),
        (lambda: plot_topology(disk_network(0, 2500), labels=True), "at most 2,000"),
        (lambda: save_figure(plot_topology(LINE).figure, "picture.doc"), r"\.png, \.pdf or \.svg"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_pair_among_the_failed_is_a_link():
    line = Network.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], radio_range=1)
    ax = plot_topology(line, sink=0, failed=[(2, 1)])
    assert "failed link" in [text.get_text() for text in ax.get_legend().get_texts()]
    (cut_off,) = [marks for marks in ax.lines if marks.get_marker() == "v"]
    assert list(cut_off.get_xdata()) == [2, 3]
