"""The only code that imports PyVRP, or knows how its versions differ."""
