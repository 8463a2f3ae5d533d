import base64
import io
import re

from matplotlib.image import imread

import wsnsim


def test_jupyter_gets_a_captioned_picture():
    network = wsnsim.place_nodes(9, 10, placement="grid", region=(30, 30))
    backbone = wsnsim.find_backbone(network, solver="greedy")
    for subject, caption in ((network, "9 nodes, 12 links"), (backbone, "backbone by greedy")):
        html = subject._repr_html_()
        picture = imread(io.BytesIO(base64.b64decode(re.search('base64,(.*?)"', html)[1])))
        assert caption in html and picture[..., :3].std() > 0.02


def test_a_large_network_stays_a_line_of_text():
    assert wsnsim.place_nodes(30_000, 0.1)._repr_html_() is None
