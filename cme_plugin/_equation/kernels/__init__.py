"""The compiled inner loops. Throughout, f(x) = x log2 x.

Hot loops avoid branches that are hard to predict, on purpose. To filter a list they write every
item and add a boolean to the count, so that the next item overwrites a rejected one. For the same
reason they join conditions with `&` and `|`, and pick values with `only_if`.
"""
