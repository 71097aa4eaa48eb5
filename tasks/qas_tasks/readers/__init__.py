"""Readers of users' files: tables, Hamiltonians, graphs, states and matrices."""
