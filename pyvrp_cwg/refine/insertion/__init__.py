"""Takes stops out of routes, and finds them new positions."""
