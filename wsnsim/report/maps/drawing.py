"""The matplotlib artists of one map, which can be set to any step of its failures."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from wsnsim.core.arrays import Floats, Mask, Nodes
from wsnsim.network.network import Network
from wsnsim.report.maps.layout import layout_of
from wsnsim.report.maps.scene import Scene
from wsnsim.report.style import ALARM, INK, MUTED, LegendEntries, legend_key, size_in_points

MOST_DOTS_PER_SQUARE_POINT = 1.0
"""Past this they lie on top of each other, and an even sample looks the same."""
MOST_LINKS = 8_000
MOST_IDLE_LINKS = 400
"""In a network with more links, those that touch no relay are left out: no route uses them."""
MOST_BACKBONE_LINKS = 40_000
MOST_VECTOR_NODES = 2_000
"""Larger networks are embedded in PDF and SVG files as an image."""
WEAK_PDR = 0.9
"""A link is drawn as weak if it delivers a smaller share of the frames in either direction."""
_LEGEND_DOT = 6.0
_LARGEST_TINY_DOT = 2.5
_AXIS_NAMES = {"plan": ("x (m)", "y (m)"), "oblique": ("x + 0.25 z (m)", "y + 0.4 z (m)")}


class Drawing:
    """The ground, links and nodes of a scene on some axes. `show` sets what has failed."""

    def __init__(self, ax: Axes, scene: Scene, plain: bool = False) -> None:
        """A `plain` drawing is of a network with no backbone, in which every node relays."""
        overlay, colour = scene.overlay, scene.colour
        self.ax, self.scene, self.overlay, self.plain = ax, scene, overlay, plain
        self.layout = layout_of(overlay.network)
        self.dot = self._dot_size()
        """The diameter of a backbone node, in points."""
        self._most_dots = max(int(np.prod(size_in_points(ax)) * MOST_DOTS_PER_SQUARE_POINT), 10_000)
        self._frame()
        self._obstacles = self._draw_ground()
        self._links, self._backbone_links = self._links_to_draw()

        dot, thin = self.dot, min(1.0, self.dot / 6)
        crowding = min(1.0, (2 * len(overlay.network) / max(len(self._backbone_links), 1)) ** 0.85)
        self._thin = self._line(color="#BDBDBD" if plain else "#E0E0E0", linewidth=0.6 * thin)
        self._thick = self._line(color=colour, linewidth=1.7 * thin * crowding, alpha=0.7)
        weak_colour = "#BDBDBD" if plain else colour
        self._special_links = {
            "weak link": self._line(color=weak_colour, linewidth=1.2 * thin, ls=(0, (1, 2))),
            "wire": self._line(color=INK, linewidth=1.6, ls=(0, (5, 2))),
            "failed link": self._line(color=ALARM, linewidth=0.9 * thin, ls=(0, (2, 2)), alpha=0.7),
        }
        # Tiny dots have no room for a rim or a cross, and failed ones must not hide live ones.
        tiny = dot <= _LARGEST_TINY_DOT
        rim, cross = 0 if tiny else 0.6 * thin, "o" if tiny else "x"
        grey = "#EDEDED" if tiny else "#8A8A8A"
        # They show no shape either, so nodes that are cut off are darker than relays.
        relay, alarm = ((colour, 0.55), "#99000D") if tiny else (colour, ALARM)
        self._dots = {
            "failed": self._marks(cross, 0.75 * dot, grey, grey, 1.5 * rim),
            "other node": self._marks("o", 0.7 * dot, "#D4D4D4" if tiny else "white", MUTED, rim),
            "failed relay": self._marks("x", dot, INK, INK, 2.4 * rim),
            "node" if plain else "backbone": self._marks("o", dot, relay, "white", rim),
            "cut off": self._marks("v", 1.15 * dot, alarm, "black", rim),
            "sink": self._marks("*", max(2.4 * dot, 11), "#FFE14D", INK, 0.8),
        }
        self._marks_relays = not (plain or tiny)
        self.counts: dict[str, int] = {}
        """How many nodes and links of each kind are shown."""

    @property
    def moving_parts(self) -> list[Line2D]:
        """What `show` changes, bottom first."""
        return [self._thin, self._thick, *self._special_links.values(), *self._dots.values()]

    def show(
        self, step: int, also_failed: Nodes | None = None, also_links: Nodes | None = None
    ) -> None:
        """Show the scene after that many failures, and with these further nodes and links down."""
        failed, failed_links = self.scene.failed(step), self.scene.failed_links(step)
        if also_failed is not None:
            failed[also_failed] = True
        if also_links is not None:
            failed_links = np.concatenate([failed_links, also_links])
        if (overlay := self.scene.overlay_after(step)) is not self.overlay:
            self.overlay = overlay
            self._links, self._backbone_links = self._links_to_draw()
        alive = ~failed
        served = overlay.routes(alive, failed_links).hops >= 0 if len(overlay.sinks) else alive
        is_sink, stride = overlay.is_sink & alive, math.ceil(len(alive) / self._most_dots)
        lost = failed & overlay.relays & self._marks_relays
        working = served & overlay.relays & ~is_sink
        kinds = (failed & ~lost, served & ~overlay.relays, lost, working, alive & ~served, is_sink)
        for (name, marks), nodes in zip(self._dots.items(), kinds, strict=True):
            points = self.layout.xy[nodes]
            self.counts[name] = len(points)
            marks.set_data(*points[:: stride if len(points) > self._most_dots // 10 else 1].T)
        self._show_links(alive, failed_links)

    def show_links_and_sinks(self) -> None:
        """Leave the other nodes out, for a map that draws them in its own way."""
        self._show_links(np.ones(len(self.layout.xy), np.bool_), np.empty((0, 2), np.int32))
        self._dots["sink"].set_data(*self.layout.xy[self.overlay.sinks].T)

    def _show_links(self, alive: Mask, failed_links: Nodes) -> None:
        network, key = self.overlay.network, np.array([len(alive), 1])

        def draw(line: Line2D, links: Nodes) -> int:
            links = links[alive[links].all(axis=1)]
            line.set_data(*segments(self.layout.xy, links).T)
            return len(links)

        thin, thick = (
            links[~np.isin(links @ key, failed_links @ key)]
            for links in (self._links, self._backbone_links)
        )
        # Only the links among relays are told apart by their quality.
        main = thin if self.plain else thick
        is_weak, is_wired = weak_links(network, main), network.internal.is_wired(*main.T)
        draw(self._thin, thin)
        draw(self._thin if self.plain else self._thick, main[~is_weak & ~is_wired])
        kinds = main[is_weak], main[is_wired], failed_links[:MOST_LINKS]
        for (name, line), links in zip(self._special_links.items(), kinds, strict=True):
            self.counts[name] = draw(line, links)

    def legend_entries(self, always: tuple[str, ...] = ()) -> LegendEntries:
        """A key to the kinds of node and link that are shown, or named in `always`."""
        entries: LegendEntries = []
        for name in ("sink", "backbone", "node", "other node", "failed", "failed relay", "cut off"):
            if self.counts.get(name) or name in always:
                size = _LEGEND_DOT * (1.8 if name == "sink" else 1)
                rim = {"failed": 1.0, "failed relay": 1.6}.get(name, 0.6)
                entries.append((legend_key(self._dots[name], ms=size, mew=rim), name))
        for name, line in self._special_links.items():
            if self.counts.get(name) or name in always:
                text = f"link under {WEAK_PDR:.0%}" if name == "weak link" else name
                entries.append((legend_key(line, linewidth=1.2), text))
        return entries + [(patch, "obstacle") for patch in self._obstacles]

    def _dot_size(self) -> float:
        width, height = size_in_points(self.ax)
        width = min(width, height / self.layout.aspect)
        spacing = (width * width * self.layout.aspect / len(self.layout.xy)) ** 0.5
        return float(np.clip(0.33 * spacing + min(0.7 * spacing, 0.9), 0.6, 9))

    def _frame(self) -> None:
        low, high = self.layout.frame
        self.ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        self.ax.spines[:].set_visible(False)
        self.ax.grid(False)
        if names := _AXIS_NAMES.get(self.layout.kind):
            self.ax.set(xlabel=names[0], ylabel=names[1])
            self.ax.locator_params(nbins=5, steps=[1, 2, 5, 10])
        else:
            self.ax.set(xticks=[], yticks=[])
        if self.layout.unplaced:
            self.ax.text(low[0], low[1], " no position:", color=MUTED, size="x-small", va="bottom")

    def _draw_ground(self) -> list[PathPatch]:
        if self.layout.region:
            ground = PathPatch(_outline(self.layout.region), fc="#FAFAFA", ec="#B5B5B5", lw=0.7)
            self.ax.add_artist(ground)
        if not self.layout.obstacles:
            return []
        walls = PathPatch(_outline(self.layout.obstacles), fc="#BFB8AC", ec="#7A7265", lw=0.8)
        self.ax.add_artist(walls)
        return [walls]

    def _links_to_draw(self) -> tuple[Nodes, Nodes]:
        """The other links and the backbone's, less those too many to tell apart."""
        network, none = self.overlay.network, np.empty((0, 2), np.int32)
        if self.plain:
            few = network.link_count <= MOST_BACKBONE_LINKS
            return network.internal.graph.edges() if few else none, none
        relays = np.flatnonzero(self.overlay.relays).astype(np.int32)
        inner = none
        if len(relays) <= MOST_BACKBONE_LINKS:
            inner = relays[network.internal.graph.induced(relays).edges()]
        others = network.internal.graph.edges() if network.link_count <= MOST_LINKS else none
        relay_ends = self.overlay.relays[others].sum(axis=1)
        others = others[relay_ends < 2 if len(others) <= MOST_IDLE_LINKS else relay_ends == 1]
        return others, inner if len(inner) <= MOST_BACKBONE_LINKS else none

    def _line(self, **style: object) -> Line2D:
        line = Line2D([], [], snap=False)
        line.set(rasterized=len(self.layout.xy) > MOST_VECTOR_NODES, in_layout=False, **style)
        return self.ax.add_line(line)

    def _marks(self, shape: str, size: float, fill: Any, edge: str, rim: float) -> Line2D:
        marks = self._line(ls="none", marker=shape, ms=size, mfc=fill, mec=edge, mew=rim, zorder=3)
        marks.set_clip_on(shape != "*")  # A star at the region's edge is wider than the margin.
        return marks


def weak_links(network: Network, links: Nodes) -> Mask:
    """Which of the links deliver less than `WEAK_PDR` in one direction or both."""
    u, v = links.T
    worse = np.minimum(network.internal.link_pdr(u, v), network.internal.link_pdr(v, u))
    return np.asarray(worse < WEAK_PDR)


def segments(xy: Floats, links: Nodes) -> Floats:
    """Links as one line with breaks, which draws far faster than a line for each."""
    points = np.full((len(links), 3, 2), np.nan)
    points[:, :2] = xy[links]
    return points.reshape(-1, 2)


def _outline(rings: list[Floats]) -> Path:
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
