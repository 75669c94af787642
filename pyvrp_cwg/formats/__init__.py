"""Instance and solution files, and the instance generator."""
