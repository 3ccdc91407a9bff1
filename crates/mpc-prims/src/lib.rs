//! Two-party primitives on secret shares: comparison, lookup, selection and products.
