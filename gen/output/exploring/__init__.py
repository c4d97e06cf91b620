"""`explore`: from a line rate and a clock to the options of a core."""
