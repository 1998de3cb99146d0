"""Forecasts with no choices: seasons, errors and a mean of several models."""
