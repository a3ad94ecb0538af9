//! The best results of past episodes. A short walk seldom reaches the best minimum near its
//! start, so later walks go on from these too.

use rand::Rng;

use crate::packing::layout::kernel::Arrangement;

const MEMBERS: usize = 8;

struct Member {
    /// A minimum under low pressure.
    arrangement: Arrangement,
    /// How many walks from it found nothing better.
    failures: u32,
}

#[derive(Default)]
pub struct Elite {
    members: Vec<Member>,
}

impl Elite {
    /// Sizes that differ by less than `tolerance` are taken to be the same layout. `parent` is the
    /// member that the walk started from, which a better result replaces.
    pub fn offer(&mut self, arrangement: Arrangement, parent: Option<usize>, tolerance: f64) {
        let size = arrangement.jamming_size();
        let is_new = |member: &Member| (member.arrangement.jamming_size() - size).abs() > tolerance;
        let is_new = self.members.iter().all(is_new);
        let member = Member {
            arrangement,
            failures: 0,
        };
        if parent.is_none() && is_new && self.members.len() < MEMBERS {
            return self.members.push(member);
        }
        let estimate = |index: &usize| self.members[*index].arrangement.jamming_size();
        let worst = (0..self.members.len()).min_by(|a, b| estimate(a).total_cmp(&estimate(b)));
        match parent.or(worst) {
            Some(rival) if is_new && size > estimate(&rival) => self.members[rival] = member,
            Some(rival) if parent.is_some() => self.members[rival].failures += 1,
            _ => {}
        }
    }

    /// Of two random members, the one that has failed less.
    pub fn choose(&self, random: &mut impl Rng) -> Option<(usize, &Arrangement)> {
        let draws =
            (0..2.min(self.members.len())).map(|_| random.random_range(0..self.members.len()));
        let index = draws.min_by_key(|&index| self.members[index].failures)?;
        Some((index, &self.members[index].arrangement))
    }
}
