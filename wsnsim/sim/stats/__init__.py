"""What a run measures: packets, lifetimes, outages and the trace."""
