"""What a chain's circuits and its reference must agree on: widths, and the rules of locking."""
