"""Holds any circuit to a depth of LUTs or gates: maps it, and pipelines all but its loops."""
