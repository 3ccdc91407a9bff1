//! Each command against a peer that the test plays, and that lies.

use mpc_funcs::net::{Channel, Listener, Options};
use mpc_onnx::graph::{self, Kind};
use mpc_onnx::{Model, Query, Shapes};

use crate::desk::Desk;
use crate::files::{self, LINEAR, Y, assert_table};

const MESSAGE: u32 = u32::from_le_bytes(*b"mdl1");
const PLAN: u32 = u32::from_le_bytes(*b"plan");
const REFUSED: u32 = 1;
const ACCEPTED: u32 = 2;

fn encode(message: impl serde::Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(message, bincode::config::standard()).unwrap()
}

fn block_on<T>(work: impl Future<Output = T>) -> T {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(work)
}

#[test]
fn a_client_that_lies_about_its_shapes_is_refused_and_the_next_is_served() {
    let desk = files::desk();
    let (_server, address) = desk.listen(&format!("serve {LINEAR} --plaintext --clients 1"));
    let reply = |request: Vec<u8>| {
        block_on(async {
            let mut channel = Channel::connect(&address, &Options::default()).await?;
            channel.recv(MESSAGE).await?;
            channel.send(MESSAGE, request).await?;
            loop {
                if let [kind @ 1..=255, ..] = channel.recv(MESSAGE).await?[..] {
                    return Ok::<_, mpc_funcs::net::Error>(u32::from(kind));
                }
            }
        })
    };
    let request = |shape: &[usize]| encode((Shapes::from([("x".into(), shape.into())]), vec!["y"]));
    for shape in [&[2, 4][..], &[0, 3], &[1 << 26, 3], &[usize::MAX, 3], &[1; 99], &[]] {
        assert_eq!(reply(request(shape)).unwrap(), REFUSED, "{shape:?}");
    }
    assert_eq!(reply(encode((Shapes::new(), vec!["y"; 1000]))).unwrap(), REFUSED);
    assert!(reply(vec![0xfd; 40]).is_err());
    // This one gets its plan, and leaves.
    assert_eq!(reply(request(&[7, 3])).unwrap(), ACCEPTED);
    assert_table(&desk.ok(&format!("infer --connect {address} --plaintext --input x.csv")), &Y);
}

/// Runs a client against a server that offers `linear.onnx`, and answers the request with `frames`.
/// The client must fail with `code` and `cause`, having sent its request and no more.
fn check_refused(desk: &Desk, frames: Vec<(u32, Vec<u8>)>, code: i32, cause: &str) {
    let model = Model::open(desk.path("linear.onnx")).unwrap();
    let client = block_on(async {
        let listener = Listener::bind("127.0.0.1:0", &Options::default()).await.unwrap();
        let address = listener.local_addr().unwrap();
        let client = desk.start(&format!("infer --connect {address} --plaintext --input x.csv"));
        let mut channel = listener.accept().await.unwrap();
        channel.send(MESSAGE, encode((model.inputs(), model.outputs()))).await.unwrap();
        let request = encode((Shapes::from([("x".into(), vec![2, 3])]), vec!["y"]));
        assert_eq!(channel.recv(MESSAGE).await.unwrap(), request);
        for (tag, payload) in frames {
            channel.queue(tag, payload).unwrap();
        }
        assert!(channel.next_frame().await.is_err(), "the client went on: {cause}");
        client
    });
    let ended = client.wait();
    assert!(!ended.stderr.contains('\x1b'));
    ended.failed(code, cause);
}

#[test]
fn a_client_refuses_a_plan_that_is_not_for_its_request() {
    let desk = files::desk();
    let plan = |rows: usize, output: &str| {
        let query = Query::default().shape("x", &[rows, 3]).output(output);
        let mut lowered = Model::open(desk.path("linear.onnx")).unwrap().lower(&query).unwrap();
        lowered.range("x", -8.0..=8.0);
        lowered.plan(graph::Options::default()).unwrap().encode()
    };
    let accepted = |plan| vec![(MESSAGE, encode((ACCEPTED, vec![Kind::Real]))), (PLAN, plan)];
    check_refused(&desk, accepted(plan(2, "best")), 4, "other outputs");
    check_refused(&desk, accepted(plan(5, "y")), 3, "shape");
    check_refused(&desk, accepted(plan(2, "y")[..40].into()), 4, "plan is refused");
    check_refused(&desk, accepted(vec![0xfd; 64]), 4, "plan is refused");
    check_refused(&desk, vec![(MESSAGE, encode((ACCEPTED, u64::MAX)))], 4, "cannot be read");
    check_refused(&desk, vec![(MESSAGE, encode((REFUSED, "\x1b[2Jno")))], 4, "refuses: ?[2Jno");
    check_refused(&desk, vec![(7, Vec::new())], 4, "another command");
}
