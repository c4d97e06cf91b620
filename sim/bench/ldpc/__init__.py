"""The bench of the soft decoder."""
