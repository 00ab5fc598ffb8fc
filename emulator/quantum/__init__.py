"""The state service: the only holder of quantum state."""
