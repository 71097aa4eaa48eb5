"""Our own strategies for any space and task, and plain hill climbing."""
