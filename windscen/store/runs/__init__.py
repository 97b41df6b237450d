"""Runs, and the fitted models behind them."""
