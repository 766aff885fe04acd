"""The loss of any specification, as one smooth function with two derivatives."""
