"""Node-disjoint routes over a backbone, computed centrally."""

from wsnsim.core.arrays import Mask, Nodes, mask_of, nodes_of
from wsnsim.graph.csr import Graph
from wsnsim.graph.fans import FAN, NO_CAP, Scratch, fan_size


class DisjointRoutes:
    """Finds routes by a maximum flow in which each relay carries one unit (Menger's theorem)."""

    def __init__(self, graph: Graph, relays: Mask) -> None:
        self._graph, self._relays = graph, relays.copy()
        self._scratch = Scratch.for_size(graph.size)

    def between(self, source: int, goals: Nodes, count: int) -> list[list[int]]:
        """Up to `count` routes from `source` to any of `goals`, shortest first, that share no
        relay. There are fewer only if there are no more."""
        graph, scratch = self._graph, self._scratch
        is_goal = mask_of(goals, graph.size)
        inner = self._relays & ~is_goal

        def goals_next_to(node: int) -> list[int]:
            neighbours = graph.neighbours(node)
            return [int(goal) for goal in neighbours[is_goal[neighbours]]]

        routes = [[source, goal] for goal in goals_next_to(source)][:count]
        last_relays = nodes_of(inner & (graph.count_neighbours_in(is_goal) > 0))
        scratch.set_targets(last_relays)
        fan_size(graph, inner, source, count - len(routes), NO_CAP, scratch)
        on_a_route = scratch.used[last_relays] == scratch.counters[FAN]
        for last in last_relays[on_a_route].tolist():
            backwards = [goals_next_to(last)[0], last]
            while backwards[-1] != source:
                backwards.append(int(scratch.previous[backwards[-1]]))
            routes.append(backwards[::-1])
        return sorted(routes, key=len)
