"""A plan as a dispatcher sees it: its times, its flaws, and what it leaves out."""
