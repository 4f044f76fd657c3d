"""One HTML page about a result. Its frame, style and script are the files `page.*`."""
