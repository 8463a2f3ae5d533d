"""Exact survival metrics for one order of failures."""
