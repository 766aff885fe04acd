"""The fast path, for a mean of R with a fixed number of layers."""
