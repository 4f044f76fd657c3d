"""What `tl.content_map` reads from an AnnData, and writes to it."""
