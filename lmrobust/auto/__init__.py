"""Forecasts with no choices: seasons, outliers and a mean of several models."""
