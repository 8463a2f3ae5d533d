"""What the models of the simulator have in common."""

from collections.abc import Iterator

from wsnsim.core.registry import Model

UnusedOption = tuple[str, str]
"""An option's key, and the reason why it changes nothing."""


class SimulationModel(Model):
    """A link, routing, traffic, energy or repair model."""

    def unused_options(self, duration_s: float) -> Iterator[UnusedOption]:
        """The options that have no effect beside the others. Each that is set gets a warning."""
        return iter(())
