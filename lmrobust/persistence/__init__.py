"""The Hurst exponent, trends, breaks and spurious memory."""
