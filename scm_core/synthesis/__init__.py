"""From a `Drop` to coefficients, whichever model drew it."""
