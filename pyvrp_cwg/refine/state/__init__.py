"""Routes as linked lists that can be edited and restored."""
