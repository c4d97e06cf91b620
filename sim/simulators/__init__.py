"""Back ends that run a bench: Amaranth's simulator, and Icarus or Verilator through cocotb."""
