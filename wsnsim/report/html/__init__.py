"""The offline page `report.html`, and what Jupyter shows."""
