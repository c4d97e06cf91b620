"""A core's size and speed on a family of FPGA, estimated from its netlist."""
