"""The strategies of the presets for ground states and synthesis, each for one kind of task."""
