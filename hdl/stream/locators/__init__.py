"""The ways of finding errors: each is a chain of parts from `links.beats` to `links.errors`."""
