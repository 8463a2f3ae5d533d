"""Matrices in which a blank cell is no link, as pandas and spreadsheets save them."""

import io

import numpy as np
import pandas as pd
import pytest

from wsnsim import InputError


def saved(frame, kind, **options):
    if kind != "xlsx":
        return frame.to_csv(sep=kind, decimal="," if kind == ";" else ".", **options)
    frame.to_excel(stream := io.BytesIO(), **options)
    return stream.getvalue()


def ratios(network, ids):
    return np.array([[network.pdr(u, v) if u != v else 0 for v in ids] for u in ids])


def sparse(size, seed):
    random = np.random.default_rng(seed)
    values = random.integers(1, 10, (size, size)) / 10
    is_heard = (random.random((size, size)) < 0.3) | (np.eye(size, k=1) + np.eye(size, k=-1) > 0)
    return np.where(is_heard & ~np.eye(size, dtype=bool), values, np.nan)


@pytest.mark.parametrize("kind", [",", ";", "\t", "xlsx"])
@pytest.mark.parametrize("shape", ["full", "lower", "upper"])
@pytest.mark.parametrize("labels", ["numbers", "names", "columns", "none"])
def test_blanks_are_no_links(read, kind, shape, labels):
    for size in (3, 4, 9):
        values = sparse(size, seed=size)
        expected = np.nan_to_num(values)
        if shape != "full":
            expected = np.tril(expected) if shape == "lower" else np.triu(expected)
            values, expected = np.where(expected > 0, values, np.nan), expected + expected.T
        ids = list("abcdefghi"[:size] if labels in ("names", "columns") else range(size))
        options = {"index": labels in ("numbers", "names"), "header": labels != "none"}
        content = saved(pd.DataFrame(values, ids, ids), kind, **options)
        for stated in (None, "pdr_matrix"):
            network = read(content, format=stated)
            assert network.ids == ids
            np.testing.assert_allclose(ratios(network, ids), expected)


@pytest.mark.parametrize("kind", [",", "xlsx"])
@pytest.mark.parametrize("ids", [list(range(8, 14)), list("abcdef")])
@pytest.mark.parametrize("sides", [("src", "dst"), ("dst", "src")])
def test_a_pivot_table_with_a_deaf_node_and_an_unheard_one(read, kind, ids, sides):
    values = sparse(6, seed=1)
    values[0], values[:, 4] = np.nan, np.nan
    rows = [(ids[u], ids[v], values[u, v]) for u, v in np.argwhere(values > 0)]
    frame = pd.DataFrame(rows, columns=["src", "dst", "pdr"])
    network = read(saved(frame.pivot(index=sides[0], columns=sides[1], values="pdr"), kind))
    assert network.ids == ids
    np.testing.assert_allclose(ratios(network, ids), np.nan_to_num(values))


def test_more_rows_than_are_sampled(read):
    values = sparse(210, seed=0)
    for options in ({}, {"index": False, "header": False}):
        network = read(pd.DataFrame(values).to_csv(**options))
        assert network.link_count == ((values >= 0.5) & (values.T >= 0.5)).sum() // 2


def test_a_triangle_whose_rows_stop_at_the_diagonal(read):
    assert read("0\n5,0\n9,4,0\n12,8,3,0\n", 5).link_count == 3


def test_text_in_a_cell_is_refused_with_its_line(read):
    with pytest.raises(InputError, match="line 3: `c` is 'good'"):
        read(",a,b,c,d\na,,0.9,,\nb,0.9,,good,\nc,,0.9,,0.9\nd,,,0.9,\n")


def test_positions_with_blank_cells_are_no_matrix(read):
    assert len(read("1,0,0,\n2,3,4,7\n3,5,5,\n4,9,9,2\n", 5, columns="id=1,x=2,y=3")) == 4
    network = read("0,0,0\n1,,\n2,3,4\n", 5, skip_invalid=True)
    assert (network.ids, network.positions.tolist()) == ([0, 2], [[0, 0], [3, 4]])
    assert read("Site\na,2,0.5\nb,1,2\n", 5).ids == ["a", "b"]


@pytest.mark.parametrize("ids", [[0, 1, 2, 3], list("abcd")])
def test_the_margins_of_a_pivot_table_are_no_node(read, caplog, ids):
    values = sparse(4, seed=1)
    rows = [(ids[u], ids[v], values[u, v]) for u, v in np.argwhere(values > 0)]
    frame = pd.DataFrame(rows, columns=["src", "dst", "pdr"])
    pivot = frame.pivot_table("pdr", "src", "dst", margins=True)
    for content in (pivot.to_csv(), pivot.drop(columns="All").to_csv()):
        network = read(content)
        assert network.ids == ids
        np.testing.assert_allclose(ratios(network, ids), np.nan_to_num(values))
    assert "'All' was skipped as a total" in caplog.text
