"""Baselines that use no score to choose: a search has to beat them."""
