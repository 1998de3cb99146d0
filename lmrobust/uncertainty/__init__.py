"""Standard errors and intervals for the parameters."""
