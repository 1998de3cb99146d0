"""The filter for new data, and the predictive distribution."""
