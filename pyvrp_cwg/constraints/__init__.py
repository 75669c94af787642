"""What a route may do and what it costs, stated once for every stage."""
