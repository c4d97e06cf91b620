"""The ways of finding errors: each is a chain of parts from `Beats` to `Errors`."""
