"""Stored tables and runs, in the form that studies want them."""
