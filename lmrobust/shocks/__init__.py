"""What a shock looks like: its distribution, and its scale at each time."""
