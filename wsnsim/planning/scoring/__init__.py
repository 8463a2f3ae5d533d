"""Measuring a backbone's survival on many draws of the failures at once."""
