"""The physical layer: radios, the channel that they share, and the strength of signals."""
