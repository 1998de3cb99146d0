"""The saved format: its schema, its archive and its migrations. It knows no model."""
