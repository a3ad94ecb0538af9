//! The transport of real clusters.

use std::collections::VecDeque;

use mpi::Threading;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use super::Transport;

/// MPI counts bytes in 32 bits, so long messages go in pieces.
const PIECE_BYTES: usize = 1 << 26;
const MORE_FOLLOWS: i32 = 0;
const LAST_PIECE: i32 = 1;

pub(super) struct Mpi {
    rank: usize,
    /// The message that is arriving from each rank.
    partial: Vec<Vec<u8>>,
    inbox: VecDeque<(usize, Vec<u8>)>,
}

pub(super) fn start() -> Result<(Universe, Mpi), String> {
    // One thread at a time calls MPI, but not always the main one.
    let (universe, threading) =
        mpi::initialize_with_threading(Threading::Serialized).ok_or("MPI was started twice")?;
    if threading < Threading::Serialized {
        return Err("this MPI library lacks MPI_THREAD_SERIALIZED".into());
    }
    let world = universe.world();
    let transport = Mpi {
        rank: world.rank() as usize,
        partial: vec![Vec::new(); world.size() as usize],
        inbox: VecDeque::new(),
    };
    Ok((universe, transport))
}

impl Mpi {
    /// Takes in one piece, if one has come.
    fn poll(&mut self) -> bool {
        let world = SimpleCommunicator::world();
        let Some(message) = world.any_process().immediate_matched_probe() else {
            return false;
        };
        let (mut bytes, status) = message.matched_receive_vec::<u8>();
        let rank = status.source_rank() as usize;
        self.partial[rank].append(&mut bytes);
        if status.tag() == LAST_PIECE {
            (self.inbox).push_back((rank, std::mem::take(&mut self.partial[rank])));
        }
        true
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.partial.len()
    }

    fn send(&mut self, rank: usize, bytes: &[u8]) {
        let world = SimpleCommunicator::world();
        let receiver = world.process_at_rank(rank as i32);
        let mut pieces = bytes.chunks(PIECE_BYTES).peekable();
        while let Some(piece) = pieces.next() {
            let tag = pieces.peek().map_or(LAST_PIECE, |_| MORE_FOLLOWS);
            mpi::request::scope(|scope| {
                let mut request = receiver.immediate_send_with_tag(scope, piece, tag);
                // The receiver may be sending to this rank, and waiting likewise.
                while let Err(unfinished) = request.test() {
                    request = unfinished;
                    if !self.poll() {
                        std::thread::yield_now();
                    }
                }
            });
        }
    }

    fn receive(&mut self) -> Option<(usize, Vec<u8>)> {
        // A probe that finds nothing still drives MPI on, so a second one may find something.
        while self.inbox.is_empty() && (self.poll() || self.poll()) {}
        self.inbox.pop_front()
    }
}
