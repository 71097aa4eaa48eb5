"""Tasks that ask for a circuit equal to a given state or unitary."""
