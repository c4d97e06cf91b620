"""Turns a GF(2) linear map into a network of XORs, each the size of a LUT or a two-input gate."""
