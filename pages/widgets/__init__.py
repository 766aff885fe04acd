"""What the pages draw in common."""
