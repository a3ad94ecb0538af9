//! The six strategies of Stoyan, Yaskov, Romanova, Litvinchev, Yakovlev and Velarde Cantú (2020),
//! section 5.4. Where they call IPOPT on neighbouring pairs, these call `local`.

mod homothety;
mod jump;
mod neighbourhood;
mod pile;
mod sequential;
mod slide;
mod tree;
mod window;

pub use homothety::Homothety;
pub use jump::Jump;
pub use neighbourhood::{Encoding, Neighbourhood};
pub use sequential::{AllItems, Sequential};
pub use tree::SubsetTree;
