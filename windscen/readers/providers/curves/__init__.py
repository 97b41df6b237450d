"""Turbine makers' and libraries' power curves."""
