"""Savings, then the fleet, then refinement."""
