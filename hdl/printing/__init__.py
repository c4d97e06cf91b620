"""Prints an Amaranth design as Verilog-2005 or VHDL for people to read.

Yosys's own writer gives a wire for every operation, escaped names and narrowed constants. Here
`hierarchy` divides a design into modules, `reader` turns each into a `netlist` of `terms` and
`statements`, `layout` names and orders that, and `verilog` or `vhdl` spells it. None of them knows
of codes or cores.
"""
