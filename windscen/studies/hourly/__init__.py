"""Synthetic hourly years, and their reduction."""
