"""The whole job for a small problem with one kind of vehicle, in one compiled call.

Setting a search up in Python would take longer than much of the search. The moves and
the annealing loop are those of the general path, and they run on a GPU too.
"""
