"""What every reading must pass before it is stored."""
