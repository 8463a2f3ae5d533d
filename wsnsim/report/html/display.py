"""How networks and backbones show themselves in Jupyter."""

from base64 import b64encode
from html import escape
from io import BytesIO

from wsnsim.backbone.result import Backbone
from wsnsim.network.network import Network
from wsnsim.report.maps.topology import map_inches, plot_topology
from wsnsim.report.style import new_figure

_MOST_NODES_DRAWN = 20_000


def as_html(subject: Network | Backbone) -> str | None:
    """A picture with a caption; None, which leaves the plain text, where drawing would be slow."""
    network = subject if isinstance(subject, Network) else subject.network
    if len(network) > _MOST_NODES_DRAWN:
        return None
    figure, image = new_figure(map_inches(network)), BytesIO()
    plot_topology(subject, ax=figure.add_subplot()).set_title("")
    figure.savefig(image, format="png", dpi=90)
    caption = escape(repr(subject)[1:-1])
    source = f"data:image/png;base64,{b64encode(image.getvalue()).decode()}"
    return f'<p>{caption}</p><img src="{source}" alt="{caption}">'
