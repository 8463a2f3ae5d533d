import runpy
from pathlib import Path

WRITER = runpy.run_path(str(Path(__file__).parents[3] / "docs" / "write_reference.py"))


def test_the_reference_page_is_current():
    page = WRITER["PAGE"].read_text(encoding="utf-8")
    assert page == WRITER["current_page"](), "run python docs/write_reference.py"


def test_every_key_is_explained():
    assert [line for line in WRITER["Reference"]().lines() if line.endswith("|  |")] == []
