//! How a file stores the values of a tensor.

use mpc_graph::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Float16,
    BFloat16,
    Float32,
    Float64,
    /// With its bytes.
    Signed(usize),
    Unsigned(usize),
    Bool,
    /// Class labels, each of which stands for its position.
    Text,
}

pub const QUANTISED: &str = "export the model with float weights, without quantisation";

impl Storage {
    pub fn from_code(code: i64) -> Result<Self, String> {
        Ok(match code {
            1 => Self::Float32,
            2 => Self::Unsigned(1),
            3 => Self::Signed(1),
            4 => Self::Unsigned(2),
            5 => Self::Signed(2),
            6 => Self::Signed(4),
            7 => Self::Signed(8),
            8 => Self::Text,
            9 => Self::Bool,
            10 => Self::Float16,
            11 => Self::Float64,
            12 => Self::Unsigned(4),
            13 => Self::Unsigned(8),
            16 => Self::BFloat16,
            14 | 15 => return Err("its type is complex, and only reals are supported".into()),
            17..=28 => return Err(format!("its type is a quantised one: {QUANTISED}")),
            _ => return Err(format!("its type has the unknown code {code}")),
        })
    }

    pub fn kind(self) -> Kind {
        match self {
            Self::Float16 | Self::BFloat16 | Self::Float32 | Self::Float64 => Kind::Real,
            Self::Signed(_) | Self::Unsigned(_) | Self::Text => Kind::Integer,
            Self::Bool => Kind::Bool,
        }
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::Bool | Self::Text => 1,
            Self::Float16 | Self::BFloat16 => 2,
            Self::Float32 => 4,
            Self::Float64 => 8,
            Self::Signed(bytes) | Self::Unsigned(bytes) => bytes,
        }
    }

    /// The value whose encoding is the low [`bytes`](Self::bytes) of `word`.
    pub fn decode(self, word: u64) -> f64 {
        let spare = 64 - 8 * self.bytes();
        match self {
            Self::Float16 => half::f16::from_bits(word as u16).into(),
            Self::BFloat16 => half::bf16::from_bits(word as u16).into(),
            Self::Float32 => f32::from_bits(word as u32).into(),
            Self::Float64 => f64::from_bits(word),
            Self::Signed(_) => ((word << spare) as i64 >> spare) as f64,
            Self::Unsigned(_) | Self::Text => (word << spare >> spare) as f64,
            Self::Bool => f64::from(word != 0),
        }
    }
}
