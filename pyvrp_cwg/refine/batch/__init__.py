"""Small problems that are one job from savings on, and lists of jobs on a GPU."""
