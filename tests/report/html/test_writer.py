import time

from wsnsim.report.html import figure_files, writer

SIGNATURES = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}


def test_every_figure_comes_in_three_formats(study):
    folder = study.folder / "figures"
    names = ["overview", "topology", "curves_sink_reachability", "curves_intact", "delivered"]
    expected = {
        f"{name}.{kind}" for name in [*names, "delivery", "tradeoff"] for kind in SIGNATURES
    }
    assert {path.name for path in folder.iterdir()} == expected | {"failures.gif"}
    for name in expected:
        assert (folder / name).read_bytes().startswith(SIGNATURES[name[-3:]])
    assert b"/Type3" not in (folder / "overview.pdf").read_bytes()
    assert "_$x^$ &lt;/script&gt;" in (folder / "curves_intact.svg").read_text()


def test_figures_that_a_worker_draws_are_the_same_bytes(study, tmp_path, monkeypatch):
    draw, helped = figure_files._draw_unclaimed, []

    def let_the_worker_begin(results, folder, claims):
        # Spawned workers import the module afresh, so only this process waits.
        for _ in range(6000):
            if len(list(claims.iterdir())) > 1:
                break
            time.sleep(0.01)
        helped.extend(claims.iterdir())
        return draw(results, folder, claims)

    monkeypatch.setattr(figure_files, "_draw_unclaimed", let_the_worker_begin)
    writer.write_report(study, tmp_path, processes=2)
    assert len(helped) > 1
    for path in [study.folder / "report.html", *(study.folder / "figures").iterdir()]:
        assert (tmp_path / path.relative_to(study.folder)).read_bytes() == path.read_bytes(), path


def test_a_network_too_large_to_mail_gets_a_note_for_its_map(study, tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MOST_MAP_LINKS", 10)
    monkeypatch.setattr(writer, "write_figures", lambda *_: [])
    writer.write_report(study, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "this network is larger" in page and "<canvas" not in page
