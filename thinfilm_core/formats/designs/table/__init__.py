"""Tables of layers: our own, and those that people type or other programs print."""
