"""The input tables: immutable parts and one catalog."""
