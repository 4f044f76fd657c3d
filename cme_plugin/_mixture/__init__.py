"""The mixture model, which answers when a call asks for a count. docs/mixture.md describes it.

`evidence/` has a module for each kind of data, `model.py` puts them together, and `score.py` says
which partition is better. `fit.py` improves one partition, and knows no kind of data. The two
searches are `given_count.py` and `auto.py`; `driver.py` is the way in. Every tuned value is in
`constants.py`.
"""
