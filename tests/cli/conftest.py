import math
from pathlib import Path

import pytest

from wsnsim.cli import main

RING = [(10 * math.cos(turn * math.pi / 4), 10 * math.sin(turn * math.pi / 4)) for turn in range(8)]


@pytest.fixture
def wsnsim(tmp_path, monkeypatch, capsys):
    """Runs a command beside `ring.csv`, and gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"n{number},{x},{y}\n" for number, (x, y) in enumerate(RING))
    Path("ring.csv").write_text(f"id,x,y\n{rows}")

    def run(command):
        with pytest.raises(SystemExit) as stop:
            main(command.split())
        return (stop.value.code or 0, *capsys.readouterr())

    return run
