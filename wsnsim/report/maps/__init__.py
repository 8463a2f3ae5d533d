"""Pictures of a network, its backbone and its failures."""
