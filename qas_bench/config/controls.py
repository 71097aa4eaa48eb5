"""The built-in strategies that comparisons use as controls, by their registered names.

They are chosen here, as a preset chooses its plugins. A plugin cannot declare itself a control:
a leaderboard loads no plugin, and what a strategy is tested against must not be up to its author.
"""

RANDOM_SEARCH = "random"
"""Every strategy is tested against it."""
HILL_CLIMBING = "local"
"""Shows `diagnose` whether searches end on one plateau."""
HAND_BUILT_ANSATZ = "ansatz"
"""Shows `diagnose` what can be had without a search."""
EXHAUSTIVE_SEARCH = "grid"
"""Trains a whole space for `lookup=true`, and so finds its optimum."""
