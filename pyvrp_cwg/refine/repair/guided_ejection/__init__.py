"""Guided ejection search: does without a route where only windows and loads bind.

The jobs of one route wait in a pool. A *job* is a client or a shipment, and goes by its
first stop. One that fits nowhere takes the place of those that have been easiest to
place so far, and random moves then stir the routes. The method is that of Nagata and
Bräysy, and for shipments of Nagata and Kobayashi.
"""
