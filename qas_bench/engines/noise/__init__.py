"""Simulated noise, under which any search can be scored."""
