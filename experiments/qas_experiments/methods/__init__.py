"""Checks of the published search methods against their papers, and their tuning."""
