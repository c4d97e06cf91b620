"""The bench of the protected memory."""
