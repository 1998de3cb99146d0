"""What a fit found, and the series under it: residuals, likelihood and rival optima."""
