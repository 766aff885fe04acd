"""Anytime global search."""
