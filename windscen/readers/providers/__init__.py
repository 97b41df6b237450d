"""One module for each provider's format."""
