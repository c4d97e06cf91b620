"""The benches of a chain's transmitter and receiver."""
