"""NumPy's functions on tensors. Importing a module registers those that it has."""

from . import elementwise, indexing, layout, products, reductions

__all__ = ["elementwise", "indexing", "layout", "products", "reductions"]
