//! Finding out whether this process is one rank of many.

use std::sync::Mutex;

use super::Transport;
use crate::tree::sync::lock;

/// The link to the other ranks, until the process's one search takes it.
static TRANSPORT: Mutex<Option<Box<dyn Transport>>> = Mutex::new(None);

/// Where Open MPI, MPICH and Slurm put the number of ranks.
const SIZE_VARIABLES: [&str; 3] = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"];

/// This process's place in an MPI job. Only the command line makes one, so that the library
/// never starts MPI unasked.
pub struct Launch {
    rank: usize,
    #[cfg(feature = "mpi")]
    universe: Option<mpi::environment::Universe>,
}

impl Launch {
    /// The environment variable that, set to `off`, keeps a process out of the job it inherits.
    pub const SWITCH: &str = "RUSTBB_MPI";

    /// Joins the job if a launcher has started several ranks. The next search then uses them all.
    #[cfg(feature = "mpi")]
    pub fn detect() -> Result<Self, String> {
        let (mut rank, mut universe) = (0, None);
        if launched_ranks()? > 1 {
            let (started, transport) = super::mpi::start()?;
            (rank, universe) = (transport.rank(), Some(started));
            *lock(&TRANSPORT) = (transport.size() > 1).then(|| Box::new(transport) as _);
        }
        Ok(Self { rank, universe })
    }

    /// Without MPI every process is alone. That is right for a solver called by a parallel
    /// program, so it is no error.
    #[cfg(not(feature = "mpi"))]
    pub fn detect() -> Result<Self, String> {
        if launched_ranks()? > 1 {
            log::warn!("built without the mpi feature: each rank solves the model alone");
        }
        Ok(Self { rank: 0 })
    }

    /// A follower prints nothing and writes no file.
    pub fn is_follower(&self) -> bool {
        self.rank != 0
    }
}

#[cfg(feature = "mpi")]
impl Drop for Launch {
    /// Ending MPI waits for all ranks. If the search never began, the others may be waiting for
    /// this one, and an exit without that ending makes the launcher stop them.
    fn drop(&mut self) {
        if lock(&TRANSPORT).is_some() || std::thread::panicking() {
            std::mem::forget(self.universe.take());
        }
    }
}

/// The size of the job to join, which is 1 if there is none or the user has opted out.
fn launched_ranks() -> Result<usize, String> {
    let switch = std::env::var_os(Launch::SWITCH).unwrap_or_default();
    let size = |name: &&str| std::env::var(name).ok()?.parse().ok();
    match switch.to_string_lossy().trim().to_lowercase().as_str() {
        "off" | "no" | "false" | "0" => Ok(1),
        "" | "auto" | "on" | "yes" | "true" | "1" => {
            Ok(SIZE_VARIABLES.iter().find_map(size).unwrap_or(1))
        }
        other => Err(format!(
            "bad value {other:?} for ${}: expected on or off",
            Launch::SWITCH
        )),
    }
}

pub(in crate::tree) fn take_transport() -> Option<Box<dyn Transport>> {
    lock(&TRANSPORT).take()
}
