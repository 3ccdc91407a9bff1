//! What the catalogue makes of each of its entries.

/// Declares a public function and a variant of `Function` for each entry.
///
/// An entry has its documentation, whose first line stands alone; the variant, the function's name
/// and any parameters; a [`Protocol`](crate::protocol::Protocol); and a reference that shares no
/// code with it. One with no parameters also has the inputs on which it is worth measuring, and
/// with that the command, the tests, the benchmark and the regression check all take it up.
macro_rules! catalogue {
    ($(
        #[doc = $summary:literal]
        $(#[doc = $doc:literal])*
        $variant:ident = $name:ident $(($($parameter:ident: $type:ty),+))? {
            protocol: $protocol:expr,
            reference: $reference:expr,
            $(typical: $typical:expr,)?
        }
    )*) => {
        $(
            #[doc = $summary]
            $(#[doc = $doc])*
            ///
            /// # Errors
            ///
            /// Before any traffic: [`Domain`](crate::Error::Domain), [`Overflow`](crate::Error::Overflow)
            /// or [`Precision`](crate::Error::Precision) if the range of `x` is too wide for the
            /// function or its format, and another refusal if a parameter or a shape is not valid.
            /// Then [`Ot`](crate::Error::Ot), if the connection fails or the parties disagree.
            pub async fn $name(party: &mut Party, x: &Fixed $($(, $parameter: $type)+)?) -> Result<Fixed> {
                $protocol.apply(party, x, &stringify!($name).replace('_', "-")).await
            }
        )*

        /// A function of one operand with its public parameters, for programs that choose one at run time.
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum Function {
            $(
                #[doc = concat!("[`", stringify!($name), "`]", $(", with its parameters:", $(" `", stringify!($parameter), "`",)+)? ".")]
                $variant $(($($type),+))?,
            )*
        }

        impl Function {
            /// Every function that has no parameter.
            pub const NAMED: &'static [Self] = &[$($({ let _ = $typical; Self::$variant },)?)*];

            /// Applies the function to `x`.
            ///
            /// # Errors
            ///
            /// Those of the function.
            pub async fn apply(self, party: &mut Party, x: &Fixed) -> Result<Fixed> {
                match self {
                    $(Self::$variant $(($($parameter),+))? => $name(party, x $($(, $parameter)+)?).await,)*
                }
            }

            /// The widest range of raw inputs on which the function is defined and its results fit
            /// `format` and 2^37 ULP. For the reciprocal and negative powers it is the positive one.
            ///
            /// # Errors
            ///
            /// [`Overflow`](crate::Error::Overflow) if the format holds no result at all.
            pub fn domain(self, format: Format, profile: Profile) -> Result<RangeInclusive<i64>> {
                self.domain_within(Limits { format, profile, full: false })
            }

            /// The widest range of raw inputs that the function takes at all. It is wider than
            /// [`domain`](Self::domain), and costs more, where results reach up to 2^48 ULP or the
            /// function takes inputs on both sides of a pole.
            ///
            /// # Errors
            ///
            /// As [`domain`](Self::domain).
            pub fn full_domain(self, format: Format, profile: Profile) -> Result<RangeInclusive<i64>> {
                self.domain_within(Limits { format, profile, full: true })
            }

            fn domain_within(self, limits: Limits) -> Result<RangeInclusive<i64>> {
                match self {
                    $(Self::$variant $(($($parameter),+))? => $protocol.domain(limits),)*
                }
            }

            /// How far each raw result is from the true value at its raw input, in ULP. This works on
            /// plaintext, for tests and reports, and is good to 0.001 ULP for results up to 2^42 ULP,
            /// and to 0.05 ULP up to 2^48.
            ///
            /// # Errors
            ///
            /// If the lengths differ, or the function is not defined on the inputs.
            pub fn errors(self, format: Format, inputs: &[i64], results: &[i64]) -> Result<Vec<f64>> {
                let reference = match self {
                    $(Self::$variant $(($($parameter),+))? => $reference,)*
                };
                reference.errors(self, format, inputs, results)
            }

            /// The name of the function in this crate, such as `exp_neg`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => stringify!($name),)*
                }
            }

            /// What the function gives, in one line of Markdown.
            pub fn summary(self) -> &'static str {
                match self {
                    $(Self::$variant { .. } => $summary.trim_start(),)*
                }
            }

            /// Whole numbers between which the benchmark draws the inputs of a named function.
            #[doc(hidden)]
            pub fn typical_inputs(self) -> Option<RangeInclusive<i64>> {
                match self {
                    $($(Self::$variant => Some($typical),)?)*
                    _ => None,
                }
            }
        }
    };
}
