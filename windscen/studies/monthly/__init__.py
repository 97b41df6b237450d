"""The monthly chain: wind regimes, transfer functions and synthetic months."""
