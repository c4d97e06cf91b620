"""The reference for chains: their stages' references, one after another."""
