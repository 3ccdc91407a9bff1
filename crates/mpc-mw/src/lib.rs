//! Wrap coefficients, extension, truncation and products for secret-shared integers of known bound.
