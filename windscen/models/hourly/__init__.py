"""Kernels of synthetic hourly years, and of their reduction."""
