"""A link's transmitter and receiver, as a row of blocks."""
