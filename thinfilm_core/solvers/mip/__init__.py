"""The mixed-integer models of Tuncer and Kocuk (arXiv:2601.14828), and an exact convex one."""
