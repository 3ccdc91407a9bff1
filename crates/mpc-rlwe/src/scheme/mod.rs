//! The encryption. A ciphertext `(c0, c1)` under the secret `s` has the *phase* `c0 - c1 s`, which is
//! its message, scaled up to `q`, plus an error.

mod keys;
mod packing;
mod reply;
mod request;
mod sums;
#[cfg(test)]
mod tests;

pub use self::keys::{PublicKey, SecretKey};
pub use self::request::Operand;
pub use self::sums::Sums;
