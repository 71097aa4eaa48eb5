"""Exact simulators, and noise on top of them. Each is imported only when it is needed."""
