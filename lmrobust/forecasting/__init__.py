"""The record of a fit, its residuals, new data, and the predictive distribution."""
