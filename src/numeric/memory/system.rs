//! What the operating system says of this process's memory and of its limits.

use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use sysinfo::{MemoryRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// Other processes change what the machine and the cgroup have left, but that is slower to read.
const LIMITS_PERIOD: Duration = Duration::from_millis(250);

/// In bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub resident: u64,
    /// The virtual size, which includes the threads' stacks and the allocator's reservations.
    pub mapped: u64,
    /// The most that can be resident, given what other processes hold.
    pub machine: Option<u64>,
    pub control_group: Option<u64>,
    /// The most that can be mapped.
    pub address_space: Option<u64>,
}

/// `None` where the system does not tell.
pub(super) fn read() -> Option<Reading> {
    static READER: LazyLock<Option<Mutex<Reader>>> =
        LazyLock::new(|| Reader::new().map(Mutex::new));
    READER.as_ref()?.lock().ok()?.read()
}

/// RLIMIT_AS in bytes, on the systems that enforce it.
pub fn address_space_limit() -> Option<u64> {
    cfg_select! {
        target_os = "linux" => rustix::process::getrlimit(rustix::process::Resource::As).current,
        _ => None,
    }
}

struct Reader {
    system: System,
    pid: Pid,
    last: Reading,
    limits_read_at: Option<Instant>,
}

impl Reader {
    fn new() -> Option<Self> {
        Some(Self {
            system: System::new().ok()?,
            pid: sysinfo::get_current_pid().ok()?,
            last: Reading::default(),
            limits_read_at: None,
        })
    }

    fn read(&mut self) -> Option<Reading> {
        let this_process = ProcessesToUpdate::Some(&[self.pid]);
        let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
        (self.system).refresh_processes_specifics(this_process, false, memory);
        let process = self.system.process(self.pid)?;
        (self.last.resident, self.last.mapped) = (process.memory(), process.virtual_memory());
        if (self.limits_read_at).is_none_or(|at| at.elapsed() >= LIMITS_PERIOD) {
            self.read_limits();
        }
        (self.last.resident > 0).then_some(self.last)
    }

    fn read_limits(&mut self) {
        let (system, resident) = (&mut self.system, self.last.resident);
        system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
        let total = system.total_memory();
        // Linux kills a process when none is available. Other systems page out or compress.
        let machine = match cfg!(target_os = "linux") {
            true => resident + system.available_memory(),
            false => total,
        };
        self.last.machine = (total > 0).then_some(machine);
        // A cgroup's own figure for free memory counts its page cache as used.
        self.last.control_group = (system.process(self.pid))
            .and_then(|process| process.cgroup_limits())
            .filter(|group| group.total_memory < total)
            .map(|group| (group.total_memory).saturating_sub(group.rss.saturating_sub(resident)));
        self.last.address_space = address_space_limit();
        self.limits_read_at = Some(Instant::now());
    }
}
