"""The table of nodes and all that is read from it; sandwich and bootstrap."""
