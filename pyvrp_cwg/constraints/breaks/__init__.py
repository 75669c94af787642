"""Drivers' breaks, which fall wherever they suit the route best.

A summary has an entry for each number of breaks taken. ``slack.py`` keeps the entries
that decide on windows, and ``durations.py`` those that durations and release times need
as well. ``constraint.py`` joins the two, and ``scheduling.py`` places the breaks of a
finished route. ``rule.py`` has what users see.
"""
