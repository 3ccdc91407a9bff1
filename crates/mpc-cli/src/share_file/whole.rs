//! Whole share files, to and from values of the library.

use std::path::Path;

use mpc_funcs::{Fixed, Format, Party, Role, convert};

use super::header::Header;
use super::reader::ShareFile;
use super::writer::ShareWriter;
use crate::failure::{Failure, Result};
use crate::limits;
use crate::output::Output;
use crate::shape::Shape;

/// Whose shares a file holds, the shares with their range, their axes, and the id of their sharing.
///
/// # Errors
///
/// [`Failure::Input`] if it is not a whole and valid share file, or holds masks.
pub fn load_shares(path: &Path) -> Result<(Role, Fixed, Vec<usize>, Option<String>)> {
    let mut file = ShareFile::open(path)?;
    let Header { party, format, range, id, masks, .. } = file.header.clone();
    if masks {
        return Err(Failure::Input("it holds masks, which only `mpc2` takes".into()).within(path));
    }
    let shares = Fixed::from_shares(file.whole()?.into_vec(), format)?.assume_raw_range(range)?;
    let shares = shares.named(id.as_deref().unwrap_or_default());
    Ok((party, shares, file.shape.as_array().iter().map(|&axis| axis as usize).collect(), id))
}

/// Writes fresh shares of `x` in `format`, as `mpc2 run` does. Both parties call it.
///
/// # Errors
///
/// [`Failure::Usage`] if the axes do not fit the values or a share file, or the path cannot be
/// written, and [`Failure::Peer`] if the peer fails or disagrees.
pub async fn save_shares(
    party: &mut Party,
    x: &Fixed,
    format: Format,
    axes: &[usize],
    path: &Path,
) -> Result<()> {
    let shape = Shape::array(axes.iter().map(|&axis| axis as u64).collect());
    let within_limits = axes.len() <= limits::AXES && shape.line() as u64 <= limits::COLUMNS;
    if x.is_empty() || shape.len() != x.len() as u64 || !within_limits {
        return Err(Failure::Usage(format!(
            "a share file cannot hold {} values as {shape}",
            x.len()
        )));
    }
    let output = Output::create(path, &[])?;
    let x = &convert(party, x, format).await?;
    party.agree(&format!("save={}", shape.word())).await?;
    let (range, axes) = (x.raw_range(), shape.beyond_lines());
    let header = Header { party: party.role(), format, range, id: None, axes, masks: false };
    let mut writer = ShareWriter::with_peer(party, output, header, shape.line()).await?;
    writer.write(x.refresh(party).await?.shares())?;
    writer.commit_with_peer(party).await
}

#[test]
fn saved_shares_load_again() {
    use mpc_funcs::{Config, run_local};

    let folder = tempfile::tempdir().unwrap();
    let values = [1.5, -2.0, 0.25, 7.0];
    let [revealed, _] = run_local(Config::default(), async |party| {
        let path = folder.path().join(party.role().to_string());
        let x = Fixed::public(party, &values, Format::new(16, 4)?)?;
        assert!(save_shares(party, &x, x.format(), &[3], &path).await.is_err());
        save_shares(party, &x, x.format(), &[2, 1, 2], &path).await.unwrap();
        let (role, loaded, axes, id) = load_shares(&path).unwrap();
        assert_eq!((role, axes, loaded.range()), (party.role(), vec![2, 1, 2], -2.0..=7.0));
        party.agree(&id.unwrap()).await?;
        loaded.reveal(party).await
    })
    .unwrap();
    assert_eq!(revealed, values);
}
