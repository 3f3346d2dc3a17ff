//! The header's equations in the integer arithmetic of CMSIS-DSP, for a test vector that is exact to the bit.

use super::{Bank, Filters, Word};
use crate::test_vector::TestVector;

/// The low bits that `arm_dot_prod_q31` drops from each product.
const Q31_DOT_DROPS: i32 = 14;

struct Arithmetic(Word);

impl Arithmetic {
    fn bits(&self) -> i32 {
        self.0.one().log2() as i32
    }

    fn integer(&self, value: f64) -> i128 {
        (value * self.0.one()) as i128
    }

    /// Times 2^`power`, rounded down, and saturated.
    fn shift(&self, value: i128, power: i32) -> i128 {
        let (shifted, one) =
            (if power < 0 { value >> -power } else { value << power.min(40) }, self.integer(1.0));
        shifted.clamp(-one, one - 1)
    }

    /// Of `history`, the last sample is the newest.
    fn fir(&self, bank: &Bank, speaker: usize, history: &[i128]) -> i128 {
        let products =
            bank.stored[speaker].iter().zip(history.iter().rev()).map(|(&tap, x)| self.integer(tap) * x);
        self.shift(self.shift(products.sum(), -self.bits()), bank.shifts[speaker])
    }

    fn dot(&self, bank: &Bank, speaker: usize, sections: &[i128]) -> i128 {
        let dropped = if self.0 == Word::Q31 { Q31_DOT_DROPS } else { 0 };
        let products =
            bank.stored[speaker].iter().zip(sections).map(|(&w, x)| (self.integer(w) * x) >> dropped);
        self.shift(products.sum(), bank.shifts[speaker] + dropped - self.bits())
    }

    fn advance(&self, sections: &mut [i128], [input_gain, pole]: [f64; 2], input: i128) {
        let (mut now, mut before) = (input, 0);
        for (index, section) in sections.iter_mut().enumerate() {
            let [b0, b1] = if index == 0 { [input_gain, 0.0] } else { [-pole, 1.0] };
            let terms = [(b0, now), (b1, before), (pole, *section)];
            now = self
                .shift(terms.iter().map(|(weight, x)| self.integer(weight / 2.0) * x).sum(), 1 - self.bits());
            before = std::mem::replace(section, now);
        }
    }
}

/// The test in which e is `wanted`. An exact replay cannot drift from it, however unstable the open loop.
pub(super) fn test_vector(filters: &Filters, feedback: Option<&Bank>, wanted: &[f64]) -> TestVector {
    let (bank, arithmetic) = (&filters.bank, Arithmetic(filters.bank.word));
    let (mut mic, mut estimates, mut sections) = (Vec::new(), Vec::new(), vec![0; bank.taps()]);
    let mut drives = vec![Vec::new(); bank.stored.len()];
    for &target in wanted {
        let fed_back =
            drives.iter().enumerate().filter_map(|(l, drive)| Some(arithmetic.fir(feedback?, l, drive)));
        let fed_back: i128 = fed_back.sum();
        let sample = arithmetic.shift(arithmetic.integer(target) - fed_back, 0);
        let estimate = arithmetic.shift(sample + fed_back, 0);
        mic.push(sample);
        estimates.push(estimate);
        if let Some(input_gain) = filters.laguerre_input_gain {
            arithmetic.advance(&mut sections, [input_gain, filters.pole], estimate);
        }
        for (speaker, drive) in drives.iter_mut().enumerate() {
            drive.push(match filters.laguerre_input_gain {
                Some(_) => arithmetic.dot(bank, speaker, &sections),
                None => arithmetic.fir(bank, speaker, &estimates),
            });
        }
    }
    let real = |samples: &[i128], sign: i128| {
        samples.iter().map(|x| arithmetic.shift(sign * x, 0) as f64 / bank.word.one()).collect()
    };
    TestVector {
        mic: real(&mic, 1),
        estimate: real(&estimates, 1),
        loudspeakers: drives.iter().map(|drive| real(drive, -1)).collect(),
    }
}
