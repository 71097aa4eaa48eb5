"""The tasks on quantum data that the five papers define."""
