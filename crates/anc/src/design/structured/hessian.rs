//! The Newton system: one Toeplitz-plus-Hankel block for each pair of loudspeakers.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::{factor, solve};
use faer::{Mat, MatMut, Par};

use super::lags::Lags;
use crate::lanes::vectorised;
use crate::stopwatch::timed;

/// Channels of [`Lags`] for each pair: the convex form's Toeplitz and Hankel parts, and the concave form.
pub const CHANNELS_PER_PAIR: usize = 3;

pub struct Hessian {
    taps: usize,
    speakers: usize,
    /// 2·taps − 1 lags for each channel.
    lags: Vec<f64>,
    combined: Vec<f64>,
    /// The lower triangle, and then its Cholesky factor.
    matrix: Mat<f64>,
    scratch: MemBuffer,
}

impl Hessian {
    pub fn new(taps: usize, speakers: usize) -> Self {
        let (size, span) = (taps * speakers, 2 * taps - 1);
        Self {
            taps,
            speakers,
            lags: vec![0.0; CHANNELS_PER_PAIR * speakers * (speakers + 1) / 2 * span],
            combined: vec![0.0; span],
            matrix: Mat::zeros(size, size),
            scratch: MemBuffer::new(factor::cholesky_in_place_scratch::<f64>(
                size,
                Par::Seq,
                Default::default(),
            )),
        }
    }

    pub fn read(&mut self, sums: &mut Lags) {
        for (channel, lags) in self.lags.chunks_exact_mut(2 * self.taps - 1).enumerate() {
            let is_hankel = channel % CHANNELS_PER_PAIR == 1;
            sums.read(channel, if is_hankel { 0 } else { self.taps - 1 }, lags);
        }
    }

    /// Factors the convex form less `concave_share` of the concave one, with its diagonal raised by the share
    /// `ridge`. Returns whether that was positive definite.
    pub fn factor(&mut self, concave_share: f64, ridge: f64) -> bool {
        assemble(self, concave_share, ridge);
        let (matrix, stack) = (self.matrix.as_mut(), MemStack::new(&mut self.scratch));
        timed(|| {
            factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default()).is_ok()
        })
    }

    pub fn solve(&mut self, values: &mut [f64]) {
        let size = values.len();
        let column = MatMut::from_column_major_slice_mut(values, size, 1);
        timed(|| {
            solve::solve_in_place(self.matrix.as_ref(), column, Par::Seq, MemStack::new(&mut self.scratch))
        });
    }

    #[cfg(test)]
    pub fn entries(&mut self, concave_share: f64) -> ndarray::Array2<f64> {
        assemble(self, concave_share, 0.0);
        ndarray::Array2::from_shape_fn([self.matrix.nrows(); 2], |(i, k)| self.matrix[(i.max(k), i.min(k))])
    }
}

vectorised! {
    fn assemble(hessian: &mut Hessian, concave_share: f64, ridge: f64) {
        let (taps, span) = (hessian.taps, 2 * hessian.taps - 1);
        let mut pairs = hessian.lags.chunks_exact(CHANNELS_PER_PAIR * span);
        for l in 0..hessian.speakers {
            for (m, lags) in (0..=l).zip(&mut pairs) {
                let (convex, hankel, concave) = (&lags[..span], &lags[span..2 * span], &lags[2 * span..]);
                for ((combined, convex), concave) in hessian.combined.iter_mut().zip(convex).zip(concave) {
                    *combined = convex - concave_share * concave;
                }
                if l == m {
                    hessian.combined[taps - 1] += ridge * convex[taps - 1];
                }
                for k in 0..taps {
                    let first = if l == m { k - k % 8 } else { 0 };
                    let column = &mut hessian.matrix.col_as_slice_mut(m * taps + k)[l * taps + first..(l + 1) * taps];
                    let parts = hessian.combined[taps - 1 + first - k..].iter().zip(&hankel[first + k..]);
                    for (entry, (toeplitz, hankel)) in column.iter_mut().zip(parts) {
                        *entry = toeplitz + hankel;
                    }
                }
            }
        }
    }
}
