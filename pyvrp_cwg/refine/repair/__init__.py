"""Makes routes feasible, and does without vehicles."""
