//! No copy of a private key is left in memory that Rust frees.

#![cfg(any(feature = "tls", feature = "tls-ring"))]
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use base64ct::{Base64, Encoding};
use mpc_net::{Certificate, Identity, Tls};

const KEY: &str = include_str!("fixtures/ed25519.key");

/// The last bytes of the key, decoded and as text.
static SECRETS: OnceLock<[[u8; 24]; 2]> = OnceLock::new();
static FOUND: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static WATCHER: Watcher = Watcher;

struct Watcher;

// SAFETY: the system's allocator does the work.
unsafe impl GlobalAlloc for Watcher {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block is still ours, and began as zeros.
        let bytes = unsafe { std::slice::from_raw_parts(block, layout.size()) };
        let holds = |secret: &[u8; 24]| bytes.windows(24).any(|window| window == secret);
        if SECRETS.get().is_some_and(|secrets| secrets.iter().any(holds)) {
            FOUND.fetch_add(1, Ordering::Relaxed);
        }
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

#[test]
fn reading_and_using_a_key_leaves_no_copy() {
    let text = KEY.lines().nth(1).unwrap().as_bytes();
    let mut buffer = [0; 48];
    let decoded = Base64::decode(text, &mut buffer).unwrap();
    SECRETS.get_or_init(|| [decoded, text].map(|bytes| *bytes.last_chunk().unwrap()));

    let own = Certificate::from_pem(include_str!("fixtures/ed25519.crt")).unwrap();
    let peer = Certificate::from_pem(include_str!("fixtures/p256.crt")).unwrap();
    let identity = Identity::with_certificate(KEY, &own).unwrap();
    drop(Tls::new(&Identity::from_pem(identity.to_pem()).unwrap(), &peer).unwrap());
    drop(identity);
    assert_eq!(FOUND.load(Ordering::Relaxed), 0);

    drop(std::hint::black_box([decoded.to_vec(), text.to_vec()]));
    assert_eq!(FOUND.load(Ordering::Relaxed), 2, "copies that are planted are found");
}
