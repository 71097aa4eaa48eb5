"""The figures of a search and of a leaderboard, in one style.

A circuit is drawn by `qas_bench.circuits.drawing`, since it also shows itself in notebooks.
"""
