//! Eight numbers at a time, in plain Rust that the compiler turns into vector instructions.
//!
//! There is no fused multiply-add here, so every instruction set gives the same bits.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use num_complex::Complex64;

pub const LANES: usize = 8;

/// Compiles a function once for each instruction set, and picks one at run time. Whatever it calls in its
/// loops must be `#[inline(always)]` to gain from that.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl", "x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

/// Compiles `$body` apart for one and for two loudspeakers, so that their short loops are unrolled.
macro_rules! unrolled {
    ($count:expr, |$name:ident| $body:expr) => {
        match $count {
            1 => {
                let $name = 1;
                $body
            }
            2 => {
                let $name = 2;
                $body
            }
            $name => $body,
        }
    };
}
pub(crate) use unrolled;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub struct Real(pub [f64; LANES]);

impl Real {
    pub const ZERO: Self = Self([0.0; LANES]);
    pub const ONE: Self = Self([1.0; LANES]);

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn load(values: &[f64]) -> Self {
        Self(*values.first_chunk().expect("a whole vector"))
    }

    /// The last value is repeated to fill its vector.
    pub fn pack(values: &[f64]) -> Vec<Self> {
        values
            .chunks(LANES)
            .map(|row| Self(std::array::from_fn(|lane| row[lane.min(row.len() - 1)])))
            .collect()
    }

    #[inline(always)]
    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |x, _| change(x))
    }

    #[inline(always)]
    fn zip(mut self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..LANES {
            self.0[lane] = join(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.zip(self, |x, _| x.sqrt())
    }

    /// Like `max`, keeps `self` unless `other` is known to be beyond it.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.zip(other, |a, b| if b < a { b } else { a })
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.zip(other, |a, b| if b > a { b } else { a })
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        Self::ONE / self
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let x = self.0;
        ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
    }

    #[inline(always)]
    pub fn least(self) -> f64 {
        let (x, min) = (self.0, |a: f64, b: f64| if b < a { b } else { a });
        min(min(min(x[0], x[4]), min(x[2], x[6])), min(min(x[1], x[5]), min(x[3], x[7])))
    }

    /// The natural logarithm of positive, normal numbers, to 10⁻¹⁴ of the result.
    #[inline(always)]
    pub fn ln(self) -> Self {
        const SQRT_HALF: u64 = 0x3fe6_a09e_667f_3bcd;
        let (mut mantissa, mut exponent) = (self, self);
        for lane in 0..LANES {
            let bits = self.0[lane].to_bits();
            let power = (bits.wrapping_sub(SQRT_HALF) as i64) >> 52;
            mantissa.0[lane] = f64::from_bits(bits.wrapping_sub((power << 52) as u64));
            exponent.0[lane] = f64::from(power as i32);
        }
        let ratio = (mantissa - 1.0) / (mantissa + 1.0);
        let mut series = Self::ZERO;
        for odd in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series * (ratio * ratio) + 2.0 / odd;
        }
        exponent * std::f64::consts::LN_2 + ratio * series
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $operator:tt),*) => {$(
        impl $name for Real {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, |a, b| a $operator b)
            }
        }

        impl $name<f64> for Real {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $operator Self::splat(other)
            }
        }
    )*};
}
arithmetic!(Add add +, Sub sub -, Mul mul *, Div div /);

impl Neg for Real {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.zip(self, |x, _| -x)
    }
}

impl AddAssign for Real {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Complex {
    pub re: Real,
    pub im: Real,
}

impl Complex {
    pub const ZERO: Self = Self { re: Real::ZERO, im: Real::ZERO };
    pub const ONE: Self = Self { re: Real::ONE, im: Real::ZERO };

    #[inline(always)]
    pub fn from_lanes(value: impl Fn(usize) -> Complex64) -> Self {
        let mut values = Self::ZERO;
        for lane in 0..LANES {
            values.set_lane(lane, value(lane));
        }
        values
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Complex64 {
        Complex64::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: Complex64) {
        (self.re.0[lane], self.im.0[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    pub fn norm_sqr(self) -> Real {
        self.re * self.re + self.im * self.im
    }

    /// The real part of the product.
    #[inline(always)]
    pub fn dot(self, other: Self) -> Real {
        self.re * other.re - self.im * other.im
    }
}

impl Add for Complex {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complex {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl Mul for Complex {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self { re: self.dot(other), im: self.re * other.im + self.im * other.re }
    }
}

impl Mul<Real> for Complex {
    type Output = Self;
    #[inline(always)]
    fn mul(self, scale: Real) -> Self {
        Self { re: self.re * scale, im: self.im * scale }
    }
}

impl AddAssign for Complex {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_matches_the_standard_one() {
        let values = [1e-300, 0.003, 0.7072, 1.0, 1.0 + 1e-9, 1.4141, 37.5, 1e200];
        for (found, value) in Real(values).ln().0.into_iter().zip(values) {
            assert!((found - value.ln()).abs() <= 1e-14 * value.ln().abs(), "{value}");
        }
    }
}
