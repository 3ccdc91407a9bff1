//! Handing values on: opened, or as new shares.

use super::Fixed;
use crate::{Party, Result, Role, prims};

impl Fixed {
    /// New shares of the same values, as [`prims::refresh`] makes them.
    pub async fn refresh(&self, party: &mut Party) -> Result<Self> {
        let party = &mut party.about(&self.describe("refresh"));
        let shares = prims::refresh(party, &self.shares).await?;
        Ok(Self::agreed(party, shares, self.format, self.bound))
    }

    /// Opens the values to both parties.
    ///
    /// # Errors
    ///
    /// [`Error::Ot`](crate::Error::Ot) if the connection fails, or the peer is not about to open
    /// the same values. No share has left by then. Two values straight from
    /// [`from_shares`](Self::from_shares) count as the same if their lengths, formats and ranges are,
    /// unless they are [`named`](Self::named).
    pub async fn reveal(&self, party: &mut Party) -> Result<Vec<f64>> {
        Ok(self.reveal_raw(party).await?.into_iter().map(|raw| self.format.decode(raw)).collect())
    }

    /// Opens the raw values to both parties.
    pub async fn reveal_raw(&self, party: &mut Party) -> Result<Vec<i64>> {
        let party = &mut party.about(&self.describe("reveal"));
        let words = prims::reveal(party, &self.shares).await?;
        Ok(words.into_iter().map(|word| self.format.ring().signed(word) as i64).collect())
    }

    /// Opens the values to `learner` alone. The other party gets `None`.
    pub async fn reveal_to(&self, party: &mut Party, learner: Role) -> Result<Option<Vec<f64>>> {
        let party = &mut party.about(&self.describe("reveal"));
        let decode = |word| self.format.decode(self.format.ring().signed(word) as i64);
        Ok(prims::reveal_to(party, learner, &self.shares)
            .await?
            .map(|words| words.into_iter().map(decode).collect()))
    }
}
