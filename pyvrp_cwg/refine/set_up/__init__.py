"""The compiled start of every search: its nodes, neighbours and scales."""
