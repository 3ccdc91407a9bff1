//! Plans that have been made before. They hold nothing but public constants.

use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::fmt::Debug;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use crate::Result;

/// A program that needs more plans than this starts afresh, which bounds their memory.
const MOST_PLANS: usize = 512;

type Plans = HashMap<(TypeId, String), Arc<dyn Any + Send + Sync>>;

static PLANS: LazyLock<Mutex<Plans>> = LazyLock::new(Mutex::default);

/// What `plan` gives, which must follow from `key` alone. It runs once for each key.
pub(crate) fn planned<T: Any + Send + Sync>(
    key: impl Debug,
    plan: impl FnOnce() -> Result<T>,
) -> Result<Arc<T>> {
    let plans = || PLANS.lock().unwrap_or_else(PoisonError::into_inner);
    let key = (TypeId::of::<T>(), format!("{key:?}"));
    let known = plans().get(&key).cloned();
    if let Some(Ok(known)) = known.map(Arc::downcast) {
        return Ok(known);
    }
    let fresh = Arc::new(plan()?);
    let mut plans = plans();
    if plans.len() >= MOST_PLANS {
        plans.clear();
    }
    plans.insert(key, fresh.clone());
    Ok(fresh)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plan_is_made_once_for_each_key_and_type() {
        assert_eq!(*planned("key", || Ok(1u8)).unwrap(), 1);
        assert_eq!(*planned("key", || Ok(2u8)).unwrap(), 1);
        assert_eq!(*planned("other", || Ok(3u8)).unwrap(), 3);
        assert_eq!(*planned("key", || Ok(4u16)).unwrap(), 4);
    }
}
