"""Reading and writing files.

Reading has three steps: `text` turns bytes into text, `formats` turn that into the plain form of
`plain.py`, and `graph` settles ids, missing values and types, and builds the graph.
"""
