"""Exact survival metrics along a sequence of failures, and the weak points of a backbone."""
