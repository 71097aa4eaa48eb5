"""Bowles, Ahmed and Schuld: the benchmark of quantum and classical classifiers."""
