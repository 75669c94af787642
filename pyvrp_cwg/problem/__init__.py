"""A problem and its routes as arrays, with distances and input checks."""
