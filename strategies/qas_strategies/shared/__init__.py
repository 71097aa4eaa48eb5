"""Helpers that several strategies use. No strategy is here."""
