"""From an empty folder to Brazil's fleet, out of open data."""
