"""Proofs on Verilog as Yosys reads it.

SAT is poor at wide XORs, so signals are carried as GF(2) affine forms, and only what is left
non-linear goes to a search.
"""
