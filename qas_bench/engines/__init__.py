"""The exact simulators, and the noise models on top of them. Each is imported on demand."""
