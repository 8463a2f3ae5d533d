import pytest

from wsnsim.io.reading import read_nodes


@pytest.fixture
def save(tmp_path):
    def save(content, name="nodes.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(save):
    """The nodes in a file with this content, linked only if it lists links."""

    def read(content, radio_range=None, name="nodes.txt", **options):
        return read_nodes(save(content, name), radio_range, **options)

    return read


@pytest.fixture
def links():
    return lambda network: {frozenset(edge) for edge in network.to_networkx().edges}
