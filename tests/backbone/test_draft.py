import numpy as np
import pytest

from tests.oracles import disk_network
from wsnsim.backbone.draft import Draft
from wsnsim.backbone.prune import _drop_some
from wsnsim.graph.fans import END, NO_CAP, Scratch


@pytest.mark.parametrize(("k", "m"), [(1, 1), (1, 3), (2, 1), (2, 2)])
def test_counts_stay_true_as_nodes_go(k, m):
    graph = disk_network(0, 80, mean_degree=25).internal.graph
    draft = Draft.of(graph, k, m, np.ones(80, np.bool_))
    _, dropped = _drop_some(draft, np.arange(70, dtype=np.int32), NO_CAP, Scratch.for_size(80))
    assert dropped == 80 - draft.members.sum() > 40
    links = graph.matrix().astype(int)
    assert (draft.covers == links @ draft.members).all()
    tight = draft.covers == np.where(draft.members, k, m)
    assert (draft.tight == links @ tight)[draft.members].all()
    for node in range(80):
        row = draft.covered_by[graph.indptr[node] : graph.indptr[node + 1]].tolist()
        covers = [other for other in graph.neighbours(node) if draft.members[other]]
        assert sorted(row[: len(covers)]) == covers and set(row[len(covers) :]) <= {END}
