"""Putting right what was stored: replacing, taking back, renaming and removing."""
