"""Runs as plain tables, and as files for NEWAVE, DECOMP, DESSEM and PyPSA."""
