import io
import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from wsnsim import InputError, Network, read_network

GRAPH = nx.gnp_random_graph(7, 0.4, seed=2)
ADJACENCY = nx.to_numpy_array(GRAPH, dtype=int)
POINTS = np.random.default_rng(0).integers(0, 40, (7, 2))
DISTANCES = cdist(POINTS, POINTS)


def as_text(matrix, **options):
    np.savetxt(stream := io.StringIO(), matrix, **options)
    return stream.getvalue()


def edges(network):
    return network.internal.graph.edges().tolist()


@pytest.mark.parametrize(
    "content",
    [
        as_text(ADJACENCY),
        "7\n" + as_text(ADJACENCY, fmt="%d"),
        as_text(ADJACENCY + np.eye(7), fmt="%d", delimiter=","),
        as_text(np.triu(ADJACENCY), fmt="%d"),
        pd.DataFrame(ADJACENCY).to_csv(),
        pd.DataFrame(ADJACENCY).to_csv(index=False),
        str(ADJACENCY.tolist()),
    ],
)
def test_an_adjacency_matrix_in_each_notation(read, links, caplog, content):
    network = read(content)
    assert (network.ids, links(network)) == (list(GRAPH), set(map(frozenset, GRAPH.edges)))
    assert not caplog.text


def test_labels_are_the_ids(read):
    frame = pd.DataFrame(ADJACENCY, list("gfedcba"), list("gfedcba"))
    for content in (
        frame.to_csv(),
        frame.to_csv(index=False),
        frame.to_string(),
        frame[list("abcdefg")].to_csv(),
    ):
        network = read(content)
        assert (network.ids, network.link_count) == (list("gfedcba"), GRAPH.number_of_edges())


@pytest.mark.parametrize("matrix", [DISTANCES, np.triu(DISTANCES), np.tril(DISTANCES)])
def test_distances_give_the_links_of_the_points(save, matrix):
    network = read_network(save(as_text(matrix)), 20)
    assert edges(network) == edges(Network.from_points(POINTS, 20))


@pytest.mark.parametrize("mark", ["-", "", "inf"])
def test_a_blank_diagonal_does_not_turn_distances_into_labels(read, mark):
    frame = pd.DataFrame(DISTANCES.round().astype(int)).astype(str).replace("0", mark)
    assert len(read(frame.to_csv(index=False, header=False), 20)) == 7


def test_a_distance_of_zero_is_a_link_only_between_nodes_in_one_place(read, caplog):
    twins = np.vstack([POINTS, POINTS[:1]])
    assert [0, 7] in edges(read(as_text(cdist(twins, twins)), 1)) and not caplog.text
    assert read(as_text(ADJACENCY * 3), 5).link_count == GRAPH.number_of_edges()
    assert "0 was taken to mean no link" in caplog.text


def test_a_matrix_of_unknown_values_is_refused_until_the_format_says(read):
    with pytest.raises(InputError, match="format to adjacency"):
        read(as_text(ADJACENCY * 3))
    assert read(as_text(ADJACENCY * 3), format="adjacency").link_count == GRAPH.number_of_edges()
    with pytest.raises(InputError, match="6 rows and 7 columns"):
        read(as_text(ADJACENCY[1:]), format="adjacency")
    with pytest.raises(InputError, match="line 2: column 3 is 'one'"):
        read("0 1 0\n1 0 one\n0 1 0\n")


def test_three_positions_with_zeros_on_the_diagonal_are_no_matrix(read):
    assert read("0 0 0\n1 0 5\n2 3 0\n", 5).positions.tolist() == [[0, 0], [0, 5], [3, 0]]


CELLS = [(row, column) for row in range(7) for column in range(7)]
BY_COLUMN = [(row, column) for column, row in CELLS]
LAYOUTS = {"FULL_MATRIX": CELLS}
for order, cells in (("ROW", CELLS), ("COL", BY_COLUMN)):
    LAYOUTS[f"UPPER_{order}"] = [(row, column) for row, column in cells if row < column]
    LAYOUTS[f"LOWER_{order}"] = [(row, column) for row, column in cells if row > column]
    LAYOUTS[f"UPPER_DIAG_{order}"] = [(row, column) for row, column in cells if row <= column]
    LAYOUTS[f"LOWER_DIAG_{order}"] = [(row, column) for row, column in cells if row >= column]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tsplib_links_follow_its_matrix_and_not_its_drawing(save, layout):
    numbers = " ".join(str(DISTANCES[cell]) for cell in LAYOUTS[layout])
    drawing = "".join(f"{node} 0 0\n" for node in range(1, 8))
    path = save(
        f"DIMENSION: 7\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
        f"EDGE_WEIGHT_SECTION\n{numbers}\nDISPLAY_DATA_SECTION\n{drawing}"
    )
    assert edges(read_network(path, 20)) == edges(Network.from_points(POINTS, 20))
    assert read_network(path, 0.1).link_count == 0


@pytest.mark.parametrize("radio_range", [7, 7.9, 20])
@pytest.mark.parametrize(
    ("metric", "distance"),
    [
        ("ATT", lambda dx, dy: math.ceil(math.sqrt((dx * dx + dy * dy) / 10))),
        ("MAN_2D", lambda dx, dy: abs(dx) + abs(dy)),
        ("MAX_2D", lambda dx, dy: max(abs(dx), abs(dy))),
    ],
)
def test_tsplib_links_follow_its_metric(save, metric, distance, radio_range):
    rows = "".join(f"{node} {x} {y}\n" for node, (x, y) in enumerate(POINTS, 1))
    path = save(f"EDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n{rows}")
    near = [[u, v] for u, v in CELLS if u < v and distance(*POINTS[u] - POINTS[v]) <= radio_range]
    assert edges(read_network(path, radio_range)) == near
