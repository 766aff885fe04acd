"""Questions about a finished design, and sweeps over many."""
