"""A RAM of protected words."""
