"""Kernels that more than one product uses."""
