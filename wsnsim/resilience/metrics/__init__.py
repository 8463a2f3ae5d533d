"""The metrics of a resilience curve, one module each. `resilience/metric.py` lists them."""
