//! A peer's bytes, as a greeting and frames on a bare channel, and as the frames of a job.

#![no_main]

use std::ops::Range;

use libfuzzer_sys::fuzz_target;
use mpc_funcs::net::{Channel, End, Options, PROTOCOL_VERSION};
use mpc_funcs::ot::{self, Config, Job, Lane, Role, Session};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream};

const GREETING: [u8; 7] = [b'm', b'p', b'c', b'2', 2, PROTOCOL_VERSION as u8, 0];

fuzz_target!(|data: &[u8]| {
    let [mode, step, bytes @ ..] = data else { return };
    // The clock is paused, so a wait that can never end is a timeout at once.
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    let step = usize::from(*step) + 1;
    match mode % 4 {
        0 => runtime.block_on(bare(bytes, step)),
        1 => runtime.block_on(bare(&[&GREETING, bytes].concat(), step)),
        _ => runtime.block_on(job(bytes, step, mode & 4 != 0)),
    }
});

fn options() -> Options {
    Options::default().max_frame(1 << 16).max_backlog(1 << 20)
}

/// Writes `bytes`, so many at a time, and hangs up.
async fn feed(mut peer: DuplexStream, bytes: &[u8], step: usize) {
    for piece in bytes.chunks(step) {
        if peer.write_all(piece).await.is_err() {
            return;
        }
        tokio::task::yield_now().await;
    }
}

/// However the bytes are cut, the frames that come out are just the ones that went in.
async fn bare(bytes: &[u8], step: usize) {
    let (ours, peer) = tokio::io::duplex(1 << 20);
    let read = async {
        let Ok(mut channel) = Channel::over(ours, End::Server, &options()).await else { return };
        let mut rest = &bytes[channel.stats().received as usize..];
        while let Ok(frame) = channel.next_frame().await {
            let header = [frame.payload.len() as u32, frame.tag, frame.flight];
            let sent = [header.map(u32::to_le_bytes).as_flattened(), &frame.payload].concat();
            rest = rest.strip_prefix(&sent[..]).expect("a frame is what was sent");
        }
    };
    tokio::join!(read, feed(peer, bytes, step));
}

/// A job of three lanes meets the bytes, after a true greeting and description. It must end.
async fn job(bytes: &[u8], step: usize, balanced: bool) {
    let (ours, mut peer) = tokio::io::duplex(1 << 20);
    let party = async {
        let channel = Channel::over(ours, End::Server, &options()).await?;
        let mut session = Session::new(Role::Zero, channel, Config::default()).await?;
        session.run(Job::new("op=fuzz", 5).balanced(balanced), exchange, drop).await
    };
    let mirror = async {
        peer.read_exact(&mut [0; GREETING.len()]).await.unwrap();
        peer.write_all(&GREETING).await.unwrap();
        // The party's own first frames pass for a peer's, once the role is the other.
        for role in [Some(1), None] {
            let mut frame = vec![0; 12];
            peer.read_exact(&mut frame).await.unwrap();
            frame.resize(mpc_funcs::net::Frame::wire_len(&frame).unwrap(), 0);
            peer.read_exact(&mut frame[12..]).await.unwrap();
            frame[12] = role.unwrap_or(frame[12]);
            peer.write_all(&frame).await.unwrap();
        }
        let (mut reader, mut writer) = tokio::io::split(peer);
        for piece in bytes.chunks(step) {
            let _ = writer.write_all(piece).await;
            tokio::task::yield_now().await;
        }
        let _ = reader.read_to_end(&mut Vec::new()).await;
    };
    let _ = tokio::join!(party, mirror);
}

async fn exchange(lane: Lane, rows: Range<usize>) -> ot::Result<()> {
    lane.limit_rows(2);
    let count = rows.len();
    let branch = |width| {
        let lane = lane.clone();
        async move {
            let words = lane.receive_masked::<u64>(count, width).await?;
            lane.send_clear(&words, width).await?;
            lane.receive_clear::<u64>(count, width).await
        }
    };
    lane.join(branch(3), branch(8)).await.map(drop)
}
