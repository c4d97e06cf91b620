"""A design as data: its options, its kinds of code and of core, and its instances."""
