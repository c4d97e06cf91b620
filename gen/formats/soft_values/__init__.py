"""Soft values, from text and from binary files."""
