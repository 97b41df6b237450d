"""Scenarios for the coming days, and their backtests."""
