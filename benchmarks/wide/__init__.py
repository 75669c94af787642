"""Times every public call and command, beside another version."""
