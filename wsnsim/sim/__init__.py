"""Packet simulation on SimPy."""
