"""Loggers, lidars, sodars and weather stations, and the programs that export their data."""
