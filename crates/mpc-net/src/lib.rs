//! Framed, counted and authenticated channels between two parties.
