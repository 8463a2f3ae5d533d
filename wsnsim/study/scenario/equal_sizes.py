"""`size_of`: a backbone that gets as many nodes as another one has, on each deployment."""

from collections.abc import Iterator, Mapping

from wsnsim.backbone.solver import Solver
from wsnsim.core.errors import suggest
from wsnsim.core.options import KeyPath
from wsnsim.planning.survivable import Survivable

_GOALS = ("size", "budget", "target")

SizeOf = Mapping[str, str | None]
"""For each label, in the scenario's order, the label of the backbone whose size it gets."""


def goal_mistakes(
    solver: Solver, size_of: str | None, time_limit: float | None
) -> Iterator[tuple[KeyPath, str]]:
    """What the solver would refuse later. `size_of` needs an option `size` that is not set."""
    if isinstance(solver, Survivable) and time_limit and solver.effort != 1:
        yield ("effort",), "give either `effort` or `time_limit`, and not both"
    fields, is_survivable = type(solver).model_fields, isinstance(solver, Survivable)
    if size_of and "size" not in fields:
        advice = "use `solver: survivable`, or a solver of your own that has one"
        yield ("size_of",), f"`{solver.name}` has no option `size` for this to set; {advice}"
    elif size_of or is_survivable:
        goals = _GOALS if is_survivable else ("size",)
        given = [key for key in goals if getattr(solver, key) != fields[key].default]
        if size_of and given:
            yield (given[0],), f"give either `size_of` or `{given[0]}`, and not both"
        if not size_of and not given:
            yield (), "`survivable` needs one of `size`, `size_of`, `budget` and `target`"


def reference_mistakes(size_of: SizeOf) -> Iterator[tuple[KeyPath, str]]:
    """Labels that no backbone has, and backbones that wait for each other."""
    for index, (label, other) in enumerate(size_of.items()):
        where = ("backbones", index, "size_of")
        chain = chain_of(label, size_of)
        if other and other not in size_of:
            others = [known for known in size_of if known != label]
            advice = suggest(other, others) if others else "add one"
            yield where, f"no backbone has the label `{other}`; {advice}"
        elif size_of[chain[-1]] == label:
            circle = " -> ".join(f"`{name}`" for name in [*chain, label])
            yield where, f"the sizes go round in a circle, {circle}; let one choose its own size"


def chain_of(label: str, size_of: SizeOf) -> list[str]:
    """The label, the one whose size it gets, and so on. It ends before any label repeats.

    >>> chain_of("c", {"a": None, "b": "a", "c": "b"})
    ['c', 'b', 'a']
    """
    chain = [label]
    while (other := size_of[chain[-1]]) and other in size_of and other not in chain:
        chain.append(other)
    return chain


def has_goal(solver: Solver, size_of: str | None) -> bool:
    """Whether it is asked for a size, weight or survival that a feasible network may not allow."""
    return size_of is not None or isinstance(solver, Survivable)
