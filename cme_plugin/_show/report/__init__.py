"""One HTML page about a result. Its frame, style and scripts are in `assets/`."""
