//! The operations that [`Function`](mpc_funcs::Function) does not cover, and their right results.

use mpc_funcs::prims::{Ring, Shares};
use mpc_funcs::{self as funcs, Bits, Fixed, Format, Mask, Party, Private, Result, Role, Smooth};

use crate::task::{EXACT, Running, Workload};
use crate::values::{self, shares};

const ONE: f64 = values::ONE as f64;

/// The length of a row for the operations that work by rows.
const COLUMNS: usize = 128;
/// The side of the square right-hand matrix.
const INNER: usize = 8;
/// The public operand of products and quotients, and the limits of the clamp.
const CONSTANT: f64 = -3.7;
const LIMIT: f64 = 100.0;
/// The fraction bits that a conversion loses.
const LOST_BITS: u32 = 4;

/// A second shared operand is the first one backwards.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operation {
    Arctangent,
    Clamp,
    Saturate,
    Multiply,
    MultiplyPrivate,
    MultiplyPublic,
    MultiplyPublicUnbiased,
    Divide,
    DividePublic,
    Matmul,
    MatmulPrivate,
    Convert,
    ConvertUnbiased,
    LessThan,
    Equal,
    Select,
    Mean,
    Max,
    Argmax,
    MaskedSoftmax,
    MaskedLogSoftmax,
    MaskedLogSumExp,
}

impl Workload for Operation {
    fn columns(&self) -> usize {
        match self {
            Self::Mean | Self::Max | Self::Argmax => COLUMNS,
            Self::MaskedSoftmax | Self::MaskedLogSoftmax | Self::MaskedLogSumExp => COLUMNS,
            Self::Matmul | Self::MatmulPrivate => INNER * INNER,
            _ => 1,
        }
    }

    fn run<'a>(&'a self, party: &'a mut Party, x: &'a Fixed) -> Running<'a> {
        Box::pin(self.apply(party, x))
    }

    fn expected(&self, raw: &[i64]) -> Vec<f64> {
        let x: Vec<_> = raw.iter().map(|&raw| raw as f64 / ONE).collect();
        self.reals(&x).into_iter().map(|real| real * ONE).collect()
    }

    fn tolerance(&self) -> f64 {
        use Operation::{
            Argmax, Clamp, Divide, Equal, LessThan, MaskedSoftmax, Max, MultiplyPublicUnbiased,
            Saturate, Select,
        };
        match self {
            Clamp | Saturate | LessThan | Equal | Select | Max | Argmax => EXACT,
            Divide | MaskedSoftmax => 2.0,
            MultiplyPublicUnbiased => 1.001,
            _ => 1.0,
        }
    }
}

impl Operation {
    async fn apply(self, party: &mut Party, x: &Fixed) -> Result<Shares> {
        let format = x.format();
        let role = party.role();
        let backwards = |len: usize| x.gather((0..x.len()).rev().take(len));
        let private = |len: usize| match role {
            Role::Zero => {
                Private::new(&(0..len).map(private_operand).collect::<Vec<_>>(), format, x.range())
            }
            Role::One => Private::of_peer(len, format, x.range()),
        };
        let mask = || match role {
            Role::Zero => Mask::of_peer(x.len()),
            Role::One => Ok(Mask::private(&(0..x.len()).map(is_kept).collect::<Vec<_>>())),
        };
        let coarser = Format::new(64, format.frac() - LOST_BITS)?;
        let words = |bits: Bits| Ok(Shares::wrapping(Ring::new(1)?, bits.to_words()));
        shares(match self {
            Self::Arctangent => {
                Smooth::plan(libm::atan, x.range(), format)?.apply(party, x).await?
            }
            Self::Clamp => funcs::clamp(party, x, -LIMIT..=LIMIT).await?,
            Self::Saturate => funcs::saturate(party, x, -LIMIT..=LIMIT).await?,
            Self::Multiply => funcs::multiply(party, x, &backwards(x.len())?).await?,
            Self::MultiplyPrivate => funcs::multiply_private(party, x, &private(x.len())?).await?,
            Self::MultiplyPublic => funcs::multiply_public(party, x, CONSTANT).await?,
            Self::MultiplyPublicUnbiased => {
                funcs::multiply_public_unbiased(party, x, CONSTANT).await?
            }
            Self::Divide => funcs::divide(party, x, &backwards(x.len())?).await?,
            Self::DividePublic => funcs::divide_public(party, x, CONSTANT).await?,
            Self::Matmul => funcs::matmul(party, x, &backwards(INNER * INNER)?, INNER).await?,
            Self::MatmulPrivate => {
                funcs::matmul_private(party, x, &private(INNER * INNER)?, INNER).await?
            }
            Self::Convert => funcs::convert(party, x, coarser).await?,
            Self::ConvertUnbiased => funcs::convert_unbiased(party, x, coarser).await?,
            Self::LessThan => {
                return words(funcs::less_than(party, x, &backwards(x.len())?).await?);
            }
            Self::Equal => return words(funcs::equal(party, x, &backwards(x.len())?).await?),
            // The lowest bits of the shares are XOR shares of the value's lowest bit.
            Self::Select => {
                funcs::select(party, &Bits::from_lowest(x.shares()), x, &backwards(x.len())?)
                    .await?
            }
            Self::Mean => funcs::mean(party, x, COLUMNS).await?,
            Self::Max => funcs::max(party, x, COLUMNS).await?,
            Self::Argmax => funcs::argmax(party, x, COLUMNS).await?,
            Self::MaskedSoftmax => funcs::masked_softmax(party, x, &mask()?, COLUMNS).await?,
            Self::MaskedLogSoftmax => {
                let logs = funcs::masked_log_softmax(party, x, &mask()?, COLUMNS).await?;
                logs.gather((0..x.len()).filter(|&at| is_kept(at)))?
            }
            Self::MaskedLogSumExp => funcs::masked_logsumexp(party, x, &mask()?, COLUMNS).await?,
        })
    }

    fn reals(self, x: &[f64]) -> Vec<f64> {
        let backwards = |index: usize| x[x.len() - 1 - index];
        let each = |f: &dyn Fn(f64, usize) -> f64| {
            x.iter().enumerate().map(|(index, &x)| f(x, index)).collect()
        };
        let rows = |f: &dyn Fn(&[f64]) -> f64| x.chunks(COLUMNS).map(f).collect::<Vec<_>>();
        let greatest = |row: &[f64]| row.iter().copied().fold(f64::MIN, f64::max);
        let kept_power = |x: f64, at: usize| if is_kept(at) { x.exp() } else { 0.0 };
        let kept_sum =
            |row: &[f64]| row.iter().zip(0..).map(|(&x, at)| kept_power(x, at)).sum::<f64>();
        let matmul = |y: &dyn Fn(usize) -> f64| {
            each(&|_, at| {
                (0..INNER).map(|k| x[at - at % INNER + k] * y(k * INNER + at % INNER)).sum()
            })
        };
        match self {
            Self::Arctangent => each(&|x, _| x.atan()),
            Self::Clamp | Self::Saturate => each(&|x, _| x.clamp(-LIMIT, LIMIT)),
            Self::Multiply => each(&|x, at| x * backwards(at)),
            Self::MultiplyPrivate => each(&|x, at| x * private_operand(at)),
            Self::MultiplyPublic | Self::MultiplyPublicUnbiased => each(&|x, _| x * CONSTANT),
            Self::Divide => {
                each(&|x, at| if backwards(at) == 0.0 { 0.0 } else { x / backwards(at) })
            }
            Self::DividePublic => each(&|x, _| x / CONSTANT),
            Self::Matmul => matmul(&backwards),
            Self::MatmulPrivate => matmul(&private_operand),
            Self::Convert | Self::ConvertUnbiased => each(&|x, _| x / f64::from(1 << LOST_BITS)),
            Self::LessThan => each(&|x, at| f64::from(x < backwards(at)) / ONE),
            Self::Equal => each(&|x, at| f64::from(x == backwards(at)) / ONE),
            Self::Select => each(&|x, at| if (x * ONE) % 2.0 == 0.0 { backwards(at) } else { x }),
            Self::Mean => rows(&|row| row.iter().sum::<f64>() / row.len() as f64),
            Self::MaskedSoftmax => {
                let sums = rows(&kept_sum);
                each(&|x, at| kept_power(x, at) / sums[at / COLUMNS])
            }
            Self::MaskedLogSoftmax => {
                let sums = rows(&kept_sum);
                let kept = (0..x.len()).filter(|&at| is_kept(at));
                kept.map(|at| x[at] - sums[at / COLUMNS].ln()).collect()
            }
            Self::MaskedLogSumExp => rows(&|row| kept_sum(row).ln()),
            Self::Max => rows(&greatest),
            Self::Argmax => {
                rows(&|row| row.iter().take_while(|&&x| x < greatest(row)).count() as f64)
            }
        }
    }
}

/// Values from -8 to 8 that the format holds exactly.
fn private_operand(index: usize) -> f64 {
    (index * 37 % 1025) as f64 / 64.0 - 8.0
}

/// The last quarter of each row is masked.
fn is_kept(index: usize) -> bool {
    index % COLUMNS < COLUMNS * 3 / 4
}
