"""Prefect tasks of windscen: retries, logging and artifacts around library calls."""
