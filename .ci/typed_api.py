"""Checks that a type checker sees the public API: it accepts right uses and reports slips."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """
import wsnsim

network = wsnsim.place_nodes(9, 90)
backbone = wsnsim.find_backbone(network, k=2)
outcome = wsnsim.simulate(backbone, 0, duration="1 min", link={"model": "csma"}, traffic=["burst"])
delivered: float = outcome.totals["delivered"]
wsnsim.find_backbon(network)  # wrong
wsnsim.simulate(backbone, 0, duraton=60)  # wrong
outcome.timelin  # wrong
wsnsim.load_results("folder").curvs  # wrong
"""


def main():
    with tempfile.TemporaryDirectory() as scratch:
        program = Path(scratch) / "program.py"
        program.write_text(PROGRAM)
        command = [sys.executable, "-m", "mypy", program]
        report = subprocess.run(
            command, cwd=Path(__file__).parent.parent, capture_output=True, text=True
        ).stdout
    reported = {int(line) for line in re.findall(r"program\.py:(\d+): error", report)}
    wrong = {number for number, line in enumerate(PROGRAM.split("\n"), 1) if "# wrong" in line}
    assert reported == wrong, report


if __name__ == "__main__":
    main()
