//! The quick test of whether a model's rows are worth reading in full.

use super::reader::Reader;
use super::reading::Reading;
use crate::model::Model;
use crate::model::normal::Normalizer;
use crate::numeric::Deadline;

/// How many nonlinear rows decide whether a model deserves a full reading.
const MAX_SAMPLED: usize = 128;
/// How many of them may say nothing geometric at all.
const MAX_MISSES: usize = 24;
/// A distance row's linear terms are the size, two gates, or some fixed coordinates.
const MAX_LINEAR_TERMS: usize = 6;
/// The work that the sample may take: a distance row in 24 dimensions takes about a thousand.
pub const SAMPLE_WORK: u64 = 60_000;

/// Whether an even sample of the nonlinear rows has a distance or a zone.
pub fn has_round_rows(model: &Model, reader: &Reader, deadline: &Deadline) -> bool {
    let rows: Vec<usize> = (0..model.constraints.len())
        .filter(|&row| model.constraints[row].body.expression.is_some())
        .filter(|&row| model.constraints[row].body.linear.len() <= MAX_LINEAR_TERMS)
        .collect();
    let mut normalizer = Normalizer::new(&model.dag, deadline).with_work_limit(SAMPLE_WORK);
    let mut sample = Reading::default();
    let mut misses = 0;
    for step in 0..rows.len().min(MAX_SAMPLED) {
        // Steps of the golden ratio avoid any periodic pattern in the rows.
        let spread = ((step as f64 * 0.618_033_988_749_895).fract() * rows.len() as f64) as usize;
        let row = rows[if rows.len() <= MAX_SAMPLED {
            step
        } else {
            spread
        }];
        sample.clauses.clear();
        if misses >= MAX_MISSES
            || sample
                .read_row(model, row, reader, &mut normalizer)
                .is_none()
        {
            break;
        }
        if sample
            .clauses
            .iter()
            .any(|clause| clause.any.len() > 1 || clause.as_far().is_some())
        {
            return true;
        }
        misses += usize::from(sample.unread.contains(&row));
    }
    false
}
