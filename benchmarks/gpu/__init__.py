"""Everything that needs a card, in one run of eight minutes."""
