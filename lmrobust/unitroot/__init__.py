"""Seasonal unit-root tests, and their null distributions."""
