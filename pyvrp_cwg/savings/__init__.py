"""The Clarke-Wright savings pipeline, and a back end for each device."""
