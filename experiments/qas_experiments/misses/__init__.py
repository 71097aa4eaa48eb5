"""Newer searches on the figures that the papers' own methods miss here."""
