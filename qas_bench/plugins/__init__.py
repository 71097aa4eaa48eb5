"""The plugin interfaces and the registry that finds their implementations."""
