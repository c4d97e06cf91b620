"""The kit that all stream cores are made of: ports, framing, buffers, memories and lanes."""
