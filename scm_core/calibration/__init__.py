"""Statistics of a drop, and their comparison with the specification."""
