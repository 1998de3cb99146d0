"""The default fit: its starts, its step in θ, and the estimate that it ends with."""
