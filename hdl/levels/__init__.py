"""Holds any circuit to a depth of LUTs: maps its logic, and pipelines all but its loops."""
