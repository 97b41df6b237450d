"""Kernels of the coming days' scenarios, and their scores."""
