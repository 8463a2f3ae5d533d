import re
from collections import Counter
from pathlib import Path

from wsnsim.core import limits


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "files.md").read_text(encoding="utf-8")
    table = page.partition("## Limits")[2].partition("\n## ")[0]
    stated = [float(cell.replace(",", "")) for cell in re.findall(r"\| ([\d,e]+) \|\n", table)]
    values = [float(value) for name, value in vars(limits).items() if name.startswith("MAX_")]
    assert Counter(stated) == Counter(values)
