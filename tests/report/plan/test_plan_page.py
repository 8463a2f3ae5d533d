"""plan.html in a real browser."""

from itertools import combinations

import numpy as np
import pytest

from tests.report.html.test_page import browser  # noqa: F401
from wsnsim.io.reading import read_with_table
from wsnsim.planning.site_plan.plan import Request, plan_site
from wsnsim.report.plan import site_map
from wsnsim.report.plan.files import write_plan

HOSTILE = "</title><img src=x>: a"
LABEL_BOXES = """() => [...document.querySelectorAll("#current-map .node text")]
    .map((label) => label.getBoundingClientRect()).filter((box) => box.width)
    .map((box) => [box.left, box.top + 2, box.right, box.bottom - 2])"""


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    file = tmp_path_factory.mktemp("site") / "motes.csv"
    xy = np.random.default_rng(2).uniform(0, 40, (40, 2))
    ids = [HOSTILE, *(f"m{number}" for number in range(1, 40))]
    rows = "".join(f"{name},{x},{y},<b>hall\n" for name, (x, y) in zip(ids, xy, strict=True))
    file.write_text(f"id,x,y,room\n{rows}")
    network, table = read_with_table(file, 9)
    return plan_site(network, np.zeros(1, np.int32), Request()), table


def test_the_page_is_offline_and_its_map_agrees_with_the_tables(browser, planned, tmp_path):  # noqa: F811
    plan, table = planned
    address = write_plan(plan, table, HOSTILE, tmp_path)[0].as_uri()
    trouble, page = [], browser.new_page(offline=True)
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("request", lambda sent: sent.url == address or trouble.append(sent.url))
    page.goto(address)
    assert page.inner_text("h1") == HOSTILE and not page.locator("img, b").count()
    assert page.locator("#current-map .node.cut").count() == len(plan.shortfall.cuts)
    assert page.locator("#extended-map .node.new").count() == len(plan.extended.network) - 40

    buttons = page.locator("section:has(h2:text-is('Weak points')) button").all()
    assert len(buttons) > 1
    for button, cut_off in zip(buttons, plan.weak_points["cut_off"], strict=True):
        button.dispatch_event("click")
        assert page.locator("#current-map .node.lost").count() == cut_off
    page.click("#current-map .restore")
    page.fill("#current-map .find", HOSTILE)
    page.press("#current-map .find", "Enter")
    assert page.locator("#current-map .node.lost").count() == plan.dependants[0]

    boxes = page.evaluate(LABEL_BOXES)
    for one, other in combinations(boxes, 2):
        assert one[2] <= other[0] or other[2] <= one[0] or one[3] <= other[1] or other[3] <= one[1]
    for _ in range(4):
        page.click("#current-map .closer")
    assert 30 < len(boxes) <= len(page.evaluate(LABEL_BOXES)) == 40
    page.close()
    assert not trouble


def test_a_large_site_gets_a_picture(planned, tmp_path, monkeypatch):
    monkeypatch.setattr(site_map, "MOST_NODES", 40)
    text = write_plan(*planned, "site", tmp_path)[0].read_text("utf-8")
    assert text.count("data:image/png") == 1 and "more than 40 nodes" in text
