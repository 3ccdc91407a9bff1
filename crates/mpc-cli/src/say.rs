//! Messages to the user.

/// Writes a line to standard error. Unlike `eprintln!` it does not panic if nobody is reading.
macro_rules! say {
    ($($message:tt)*) => {{
        let _ = std::io::Write::write_all(&mut std::io::stderr(), (format!($($message)*) + "\n").as_bytes());
    }};
}
