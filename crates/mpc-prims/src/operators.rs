//! `+`, `-` and `*` for the steps that need no traffic.
//!
//! A sum can fail, and no operator may panic. So a sum gives a `Result`, which serves as either
//! operand of the next, and one `?` ends the expression.

use std::ops::{Mul, Neg};

use crate::{Shares, Word};

/// Implements an operator by a method that takes two references and can fail, for operands that are
/// values, references, or one of them a result.
#[doc(hidden)]
#[macro_export]
macro_rules! fallible_operator {
    (impl $(<$word:ident>)? $trait:ident::$name:ident for $type:ty = $method:ident) => {
        $crate::fallible_operator!(@all [$($word)?] $trait $name $type, $method,
            $type, $type; $type, &$type; &$type, $type; &$type, &$type);
        $crate::fallible_operator!(@results [$($word)?] $trait $name $type, $type);
        $crate::fallible_operator!(@results [$($word)?] $trait $name $type, &$type);
    };
    (@all $word:tt $trait:ident $name:ident $type:ty, $method:ident, $($left:ty, $right:ty);*) => {$(
        $crate::fallible_operator!(@one $word $trait $name $type, $left, $right,
            |left, right| left.$method(&right));
    )*};
    (@results $word:tt $trait:ident $name:ident $type:ty, $other:ty) => {
        $crate::fallible_operator!(@one $word $trait $name $type, $crate::Result<$type>, $other,
            |left, right| ::std::ops::$trait::$name(left?, right));
        $crate::fallible_operator!(@one $word $trait $name $type, $other, $crate::Result<$type>,
            |left, right| ::std::ops::$trait::$name(left, right?));
    };
    (@one [$($word:ident)?] $trait:ident $name:ident $type:ty, $left:ty, $right:ty,
        |$a:ident, $b:ident| $body:expr) => {
        impl$(<$word: $crate::Word>)? ::std::ops::$trait<$right> for $left {
            type Output = $crate::Result<$type>;

            fn $name(self, $b: $right) -> Self::Output {
                let $a = self;
                $body
            }
        }
    };
}

fallible_operator!(impl<W> Add::add for Shares<W> = plus);
fallible_operator!(impl<W> Sub::sub for Shares<W> = minus);

impl<W: Word> Mul<i128> for &Shares<W> {
    type Output = Shares<W>;

    fn mul(self, factor: i128) -> Shares<W> {
        self.times_public(factor)
    }
}

impl<W: Word> Mul<i128> for Shares<W> {
    type Output = Self;

    fn mul(self, factor: i128) -> Self {
        &self * factor
    }
}

impl<W: Word> Neg for &Shares<W> {
    type Output = Shares<W>;

    fn neg(self) -> Shares<W> {
        self * -1
    }
}

impl<W: Word> Neg for Shares<W> {
    type Output = Self;

    fn neg(self) -> Self {
        -&self
    }
}
