"""The mixture model, which answers when a call asks for a count. docs/mixture.md describes it.

`driver.py` is the way in. `setup.py` first learns what the links are, and how far each attribute
counts. `model.py` has the score, `fit.py` improves one partition, and `search.py` tries many.
"""
