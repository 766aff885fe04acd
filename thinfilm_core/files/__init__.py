"""Results in, bytes out, and back."""
