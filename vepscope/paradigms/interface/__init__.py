"""The `Paradigm` interface, and the types that pass through it."""
