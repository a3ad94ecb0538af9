//! Whether the LP has been closing regions of each size. It seldom does for large ones.

/// Sizes are told apart in steps of a quarter of a halving.
const STEPS_PER_HALVING: f64 = 4.0;
const SIZES: usize = 64;
/// The share of its regions that the LP must close, once it has had some tries.
const MIN_SUCCESS: f64 = 0.1;
const FREE_TRIES: f64 = 20.0;
/// Where it does not pay, it is still tried this seldom.
const SAMPLE_PERIOD: u64 = 64;

pub struct Payoff([Record; SIZES]);

#[derive(Clone, Copy, Default)]
pub struct Record {
    chances: u64,
    tries: u64,
    successes: u64,
}

impl Default for Payoff {
    fn default() -> Self {
        Self([Record::default(); SIZES])
    }
}

impl Payoff {
    /// The record for a region whose mean width is this share of the root's, if it should have an LP.
    #[inline]
    pub fn if_due(&mut self, width: f64) -> Option<&mut Record> {
        let size = ((-STEPS_PER_HALVING * width.log2()) as usize).min(SIZES - 1);
        let record = &mut self.0[size];
        record.chances += 1;
        let pays = record.successes as f64 >= MIN_SUCCESS * (record.tries as f64 - FREE_TRIES);
        // In the smallest regions, little else is left to try.
        (pays || size == SIZES - 1 || record.chances.is_multiple_of(SAMPLE_PERIOD))
            .then_some(record)
    }
}

impl Record {
    #[inline]
    pub fn add(&mut self, is_success: bool) {
        self.tries += 1;
        self.successes += u64::from(is_success);
    }
}
