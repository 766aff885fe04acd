"""Branch and bound over thickness sets."""
