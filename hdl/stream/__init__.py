"""Cores that take a word of a polynomial code a few symbols at a time."""
