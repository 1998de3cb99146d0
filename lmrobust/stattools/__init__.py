"""Tests of hypotheses, with null distributions simulated for the user's own series."""
