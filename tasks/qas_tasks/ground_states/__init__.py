"""Tasks that minimise an energy: spin models, molecules and MaxCut."""
