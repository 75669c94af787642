"""Ruin and recreate: fitting routes to the fleet, and making them cheaper."""
