"""A file for each family of estimators, and the table of their names."""
