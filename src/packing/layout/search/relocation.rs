//! Huang and Yu's serial symmetrical relocation (algorithm A1), restarted for as long as it is run.

use crate::packing::layout::kernel::Arrangement;
use crate::packing::layout::local::Termination;
use crate::packing::layout::starts::{hinted, jitter, middle};
use crate::packing::layout::workspace::{Method, Workspace};

/// The paper's limit on the scans of one run.
const SCANS: usize = 6;
/// The paper estimates the container by hand. Here it is this much tighter than the best so far.
const STRAIN: f64 = 2e-3;

#[derive(Default)]
pub struct Relocation {
    scan: Option<Scan>,
    scans_done: usize,
}

/// The n (n - 1) / 2 arrangements `invert(maxU(j, minU(i, X)), X)` of the paper's equation 6.
struct Scan {
    origin: Arrangement,
    /// The items from the least to the most potential energy.
    ranking: Vec<usize>,
    /// `i` and `j`: of the `calmest` items, the `inverted` most strained ones are relocated.
    calmest: usize,
    inverted: usize,
    lowest: Option<Arrangement>,
}

impl Scan {
    fn new(workspace: &mut Workspace, mut origin: Arrangement) -> Self {
        origin.size = workspace.target(STRAIN);
        workspace.relaxer.relax(&mut origin, Termination::SEARCH);
        workspace.consider(&origin);
        let energies = workspace.relaxer.item_energies(&origin);
        let mut ranking: Vec<usize> = (0..workspace.count()).collect();
        ranking.sort_by(|&a, &b| energies[a].total_cmp(&energies[b]));
        Self {
            origin,
            ranking,
            calmest: 2,
            inverted: 1,
            lowest: None,
        }
    }

    fn is_over(&self) -> bool {
        self.calmest > self.ranking.len()
    }

    fn examine_next(&mut self, workspace: &mut Workspace) {
        let (space, mut trial) = (workspace.space(), self.origin.clone());
        let centre = middle(space, trial.size);
        for &item in &self.ranking[self.calmest - self.inverted..self.calmest] {
            let point = space.point(&trial.coordinates, item);
            let opposite: Vec<f64> = centre
                .iter()
                .zip(point)
                .map(|(centre, x)| 2.0 * centre - x)
                .collect();
            space.place(&mut trial.coordinates, item, &opposite);
        }
        // In a symmetric arrangement an item lands exactly on another, and would feel no force.
        jitter(workspace, &mut trial, 1e-4);
        let cutoff = self
            .lowest
            .as_ref()
            .map_or(f64::INFINITY, |lowest| lowest.energy);
        workspace
            .relaxer
            .relax(&mut trial, Termination::below(cutoff));
        self.inverted += 1;
        if self.inverted == self.calmest {
            (self.calmest, self.inverted) = (self.calmest + 1, 1);
        }
        if trial.energy < cutoff {
            workspace.consider(&trial);
            if trial.energy <= workspace.relaxer.negligible() {
                self.calmest = usize::MAX;
            }
            self.lowest = Some(trial);
        }
    }
}

impl Method for Relocation {
    fn step(&mut self, workspace: &mut Workspace) {
        if let Some(scan) = self.scan.as_mut().filter(|scan| !scan.is_over()) {
            return scan.examine_next(workspace);
        }
        workspace.flush();
        self.scans_done += 1;
        let origin = match self.scan.take().and_then(|scan| scan.lowest) {
            Some(lowest) if self.scans_done < SCANS => lowest,
            _ => {
                self.scans_done = 0;
                let size = workspace.target(STRAIN);
                hinted(workspace, size)
            }
        };
        self.scan = Some(Scan::new(workspace, origin));
    }
}
