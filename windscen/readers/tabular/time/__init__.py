"""A table's time: which columns hold it, how it is written, its zone, and its interval."""
