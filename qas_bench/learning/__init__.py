"""A circuit's inputs, measurements and objectives, and the optimisers of its angles."""
