"""The channel models. Each one only draws a `Drop`."""
