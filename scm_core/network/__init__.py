"""A whole cellular drop: layout, serving sector and interference (TR 25.996, 5.7)."""
