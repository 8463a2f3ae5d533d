import pytest

from wsnsim.study.run import replication


@pytest.fixture
def calls(monkeypatch):
    """Counts the backbones solved and the runs computed in this process."""
    counts = {"solve": 0, "survival": 0}

    def counted(name):
        original = getattr(replication, name)

        def wrapper(*arguments):
            counts[name] += 1
            return original(*arguments)

        return wrapper

    for name in counts:
        monkeypatch.setattr(replication, name, counted(name))
    return counts
