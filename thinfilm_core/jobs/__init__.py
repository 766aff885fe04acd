"""Background work in supervised child processes."""
