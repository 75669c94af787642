"""A population of plans that exchange routes."""
