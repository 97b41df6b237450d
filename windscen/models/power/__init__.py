"""Kernels that turn wind into power."""
