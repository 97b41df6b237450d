"""Prefect flows of windscen."""
