// What rustdoc cannot show: whether a future is `Send` may depend on the closure that it is given.
#![allow(warnings)]
include!("../prelude.rs");

fn cost(party: &mut mpc_funcs::Party, x: &mpc_funcs::Fixed) {
    send(party.cost(async |party| mpc_funcs::sin(party, x).await));
}
