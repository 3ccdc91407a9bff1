//! Oblivious transfer for two parties: SoftSpoken, IKNP, KKOT and Ferret.
