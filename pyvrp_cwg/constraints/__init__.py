"""What a route may do and what it costs, with a file for each feature of the model.

Read ``feature.py`` first. ``model.py`` puts the features together.
"""
