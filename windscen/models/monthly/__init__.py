"""Kernels of synthetic months, transfer functions and wind regimes."""
