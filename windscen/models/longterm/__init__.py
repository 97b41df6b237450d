"""Kernels of long-term histories and exceedance levels."""
