"""Combinational logic as a graph of LUT-sized steps, which can be cut into pipeline stages."""
