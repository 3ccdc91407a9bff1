//! Many connections in one process. It is the only test in its binary, since it counts descriptors.

#![cfg(all(feature = "tls", target_os = "linux"))]

use mpc_funcs::net::{Channel, Identity, Listener, Options, Tls};
use mpc_funcs::{Config, Fixed, Format, Party, Result, Role, relu};

async fn play(role: Role, channel: Channel, with_ot: bool) -> Result<f64> {
    let party = &mut Party::new(role, channel, Config::default()).await?;
    let x = Fixed::public(party, &[-1.0, 2.5], Format::new(16, 8)?)?;
    let y = if with_ot { relu(party, &x).await? } else { x };
    Ok(y.reveal(party).await?[1])
}

async fn meet([server, client]: [Options; 2], with_ot: bool) -> Result<(f64, f64)> {
    let listener = Listener::bind("127.0.0.1:0", &server).await?;
    let address = listener.local_addr()?.to_string();
    let (zero, one) = tokio::try_join!(listener.accept(), Channel::connect(&address, &client))?;
    tokio::try_join!(play(Role::Zero, zero, with_ot), play(Role::One, one, with_ot))
}

#[tokio::test]
async fn a_thousand_in_a_row_and_32_at_once_leave_nothing_behind() {
    let [alice, bob] = [(); 2].map(|()| Identity::generate().unwrap());
    let options = [(&alice, &bob), (&bob, &alice)]
        .map(|(own, peer)| Options::default().tls(Tls::new(own, peer.certificate()).unwrap()));
    let held = || {
        let [descriptors, threads] = ["fd", "task"]
            .map(|kind| std::fs::read_dir(format!("/proc/self/{kind}")).unwrap().count());
        (descriptors, threads, tokio::runtime::Handle::current().metrics().num_alive_tasks())
    };
    let before = held();

    for number in 0..1000 {
        assert_eq!(meet(options.clone(), number % 10 == 0).await.unwrap(), (2.5, 2.5));
    }
    let together: tokio::task::JoinSet<_> = (0..32).map(|_| meet(options.clone(), true)).collect();
    let results: Result<Vec<_>> = together.join_all().await.into_iter().collect();
    assert_eq!(results.unwrap(), [(2.5, 2.5); 32]);
    assert_eq!(held(), before);
}
