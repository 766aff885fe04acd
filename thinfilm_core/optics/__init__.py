"""Stacks, light, and what the light does in a stack."""
