//! Shared tensors outside a run.

use std::sync::Arc;

use crate::funcs::Fixed;
use crate::shape::{checked_size, invalid};
use crate::{Array, Party, Result, Role};

/// One party's shares of a tensor: the result of a run, and an operand for later ones.
///
/// Clones share their memory. A party's shares can be its own plaintext, so
/// [refresh](Fixed::refresh) them before they go to anybody else.
#[derive(Clone, Debug)]
pub struct Shared {
    fixed: Arc<Fixed>,
    shape: Vec<usize>,
}

impl Shared {
    /// Gives shares a shape.
    ///
    /// # Errors
    ///
    /// If the shape is beyond the limits, or has another number of values.
    pub fn new(fixed: Fixed, shape: &[usize]) -> Result<Self> {
        if checked_size(shape)? != fixed.len() {
            return Err(invalid(format!("{} shares do not fill the shape {shape:?}", fixed.len())));
        }
        Ok(Self { fixed: Arc::new(fixed), shape: shape.to_vec() })
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The shares, with their format and range. Whole numbers have no fraction bits.
    pub fn fixed(&self) -> &Fixed {
        &self.fixed
    }

    /// Opens the values to both parties.
    pub async fn reveal(&self, party: &mut Party) -> Result<Array> {
        Array::new(&self.shape, self.fixed.reveal(party).await?)
    }

    /// Opens the values to `learner` alone. The other party gets `None`.
    pub async fn reveal_to(&self, party: &mut Party, learner: Role) -> Result<Option<Array>> {
        let values = self.fixed.reveal_to(party, learner).await?;
        values.map(|values| Array::new(&self.shape, values)).transpose()
    }
}
