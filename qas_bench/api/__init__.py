"""The functions that users call. They choose the runner, the device and the folder."""
