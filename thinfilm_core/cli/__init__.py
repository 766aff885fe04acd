"""The `thinfilm` command."""
