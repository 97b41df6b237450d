"""One module per file format: a file in, checked tables out."""
