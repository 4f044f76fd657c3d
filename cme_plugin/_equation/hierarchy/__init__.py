"""The search for communities within communities."""
