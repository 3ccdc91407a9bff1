//! Share files: a header line, then rows of comma-separated unsigned integers.
//!
//! ```text
//! # mpc2-shares v1 party=0 bits=37 frac=12 range=0..1000 id=9f2c41d07ab35e68
//! 90418227351,1207731906
//! ```

mod header;
mod reader;
mod whole;
mod writer;

pub use self::header::{Header, MAGIC, id};
pub use self::reader::{ShareFile, count_shares};
pub use self::whole::{load_shares, save_shares};
pub use self::writer::ShareWriter;
