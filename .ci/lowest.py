"""Checks that wsnsim works with the lowest versions that pyproject.toml allows."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Small, but it needs every part: workers, SCIP, the packet simulation, figures and the page.
SCENARIO = """
replications: 3
network: {nodes: 25, region: 50 x 50, range: 22}
backbones: [{k: 1}, {k: 2, solver: exact}]
simulation: {duration: 30, link: csma}
"""


def main():
    # Neither the checkout nor its compiled code may stand in for what is installed here.
    ignored = ("PYTHONPATH", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in ignored}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def run(*command):
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, text=True
            )
            assert done.returncode == 0, done.stderr
            return done.stdout

        uv, programs = (sys.executable, "-m", "uv"), folder / "venv" / "bin"
        run(*uv, "venv", "--python", sys.executable, "venv")
        lowest = ("--python", programs / "python", "--resolution", "lowest-direct")
        # Read from the file, wsnsim's requirements count as direct ones.
        extras = ("--extra", "exact", "--extra", "cluster")
        run(*uv, "pip", "install", *lowest, "-r", ROOT / "pyproject.toml", *extras)
        run(*uv, "pip", "install", "--python", programs / "python", "--no-deps", ROOT)

        wsnsim = programs / "wsnsim"
        assert "solve" in run(wsnsim, "--help")
        for command in ("run", "solve", "verify", "check", "report", "init", "schema"):
            assert "Usage" in run(wsnsim, command, "--help")
        assert "backbones" in run(wsnsim, "schema")
        (folder / "small.yaml").write_text(SCENARIO)
        print(run(wsnsim, "run", "small.yaml", "--jobs", "2"))
        assert (folder / "results" / "small" / "report.html").exists()
        run(programs / "python", "-c", "import distributed")


if __name__ == "__main__":
    main()
