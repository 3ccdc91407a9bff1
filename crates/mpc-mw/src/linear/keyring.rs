//! The RLWE keys of a connection, each made and sent when a product first needs it.

use std::sync::{Arc, OnceLock};

use mpc_rlwe::{KeyKind, PublicKey, SecretKey};

use super::wire::{self, Ways};
use crate::prims::Secret;
use crate::{Party, Result};

/// This party's secret key and its peer's public one, as far as a product needs them.
pub(super) struct Keys {
    pub secret: Slot<SecretKey>,
    pub public: Slot<PublicKey>,
}

/// A key that has been sent. It is empty if that was only rehearsed.
type Slot<T> = Arc<OnceLock<T>>;

/// What a party keeps of one type of key.
struct Keyring<T>(Vec<(KeyKind, Slot<T>)>);

impl Keys {
    /// The keys for requests that go these `ways`.
    pub async fn of(party: &mut Party, kind: KeyKind, ways: Ways) -> Result<Self> {
        let (secret, public) = (find(party, kind), find(party, kind));
        let due = Ways {
            sends: ways.sends && secret.is_none(),
            receives: ways.receives && public.is_none(),
        };
        let keys = Self { secret: secret.unwrap_or_default(), public: public.unwrap_or_default() };
        if due.sends || due.receives {
            keys.exchange(party, kind, due).await?;
        }
        if due.sends {
            keep(party, kind, &keys.secret);
        }
        if due.receives {
            keep(party, kind, &keys.public);
        }
        Ok(keys)
    }

    async fn exchange(&self, party: &mut Party, kind: KeyKind, ways: Ways) -> Result<()> {
        let work = |party: Party, _| async move {
            let lane = party.lane()?;
            let mut message = None;
            if let Some(mut coins) = wire::coins(lane).filter(|_| ways.sends) {
                let (secret, public) = SecretKey::generate(kind, &mut coins);
                self.secret.get_or_init(|| secret);
                message = Some(public);
            }
            if let Some(message) = wire::exchange(lane, ways, kind.fields(), message).await? {
                let public = PublicKey::new(kind, &message).map_err(wire::refuse)?;
                self.public.get_or_init(|| public);
            }
            Ok(Secret::<u8>::default())
        };
        party.batch("op=rlwe-keys", 1, work).await.map(drop)
    }
}

fn find<T: Send + Sync + 'static>(party: &Party, kind: KeyKind) -> Option<Slot<T>> {
    let Keyring(keys) = party.kept()?;
    keys.iter().find(|key| key.0 == kind).map(|key| key.1.clone())
}

fn keep<T: Send + Sync + 'static>(party: &mut Party, kind: KeyKind, key: &Slot<T>) {
    let mut keys = party.kept().map_or_else(Vec::new, |Keyring(keys)| keys.clone());
    keys.push((kind, key.clone()));
    party.keep(Keyring(keys));
}
