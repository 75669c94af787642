"""Savings on a plane where very many route ends stay live, without bands.

A pair belongs to its client that is nearer the depot, its *owner*. Each owner lists its
next few pairs, and a heap gives them their turns in the exact order. So an end that
nothing fits costs no time, and ties that will never merge are never stored.
"""
