"""Runs each lab from top to bottom, and then its solutions.

Usage: python .ci/notebooks.py [FOLDER_FOR_THE_EXECUTED_COPIES]
"""

import re
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

LABS = Path(__file__).parent.parent / "notebooks"


def exercises(cells, verdict):
    printed = "".join(out.get("text", "") for cell in cells for out in cell.get("outputs", []))
    return re.findall(rf"^(\d[a-z]): {verdict}", printed, re.M)


def run(path):
    lab = nbformat.read(path, as_version=4)
    assert not any(cell.get("outputs") for cell in lab.cells), "saved outputs spoil the predictions"
    lab.cells.append(nbformat.v4.new_code_cell(f"%run solutions/lab{path.name[0]}.py"))
    NotebookClient(lab, timeout=600, resources={"metadata": {"path": LABS}}).execute()
    unsolved = exercises(lab.cells[:-1], "not attempted")
    assert unsolved and unsolved == exercises(lab.cells[-1:], "correct"), lab.cells[-1].outputs
    return lab


if __name__ == "__main__":
    for path in sorted(LABS.glob("*.ipynb")):
        start = time.perf_counter()
        lab = run(path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s", flush=True)
        for folder in sys.argv[1:]:
            nbformat.write(lab, Path(folder) / path.name)
