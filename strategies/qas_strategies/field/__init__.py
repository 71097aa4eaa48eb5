"""Other published methods, each checked against its paper."""
