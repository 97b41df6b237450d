"""A report's words and numbers, in the reader's language."""
