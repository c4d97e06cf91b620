"""A GF(2) linear map in, a network of LUT-sized XORs out."""
