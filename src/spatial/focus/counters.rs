//! What `outlev=2` counts apart from the plug-ins.

use std::fmt;

macro_rules! counters {
    ($($name:ident: $label:literal,)*) => {
        #[derive(Clone, Debug, Default)]
        pub struct Counters {
            $(pub $name: u64,)*
        }

        impl Counters {
            pub fn add(&mut self, other: &Self) {
                $(self.$name += other.$name;)*
            }
        }

        impl fmt::Display for Counters {
            fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
                write!(out, "General engine:")?;
                $(write!(out, "\n  {:<32}{:>12}", $label, self.$name)?;)*
                Ok(())
            }
        }
    };
}

counters! {
    nodes: "nodes",
    closed_by_propagation: "closed by propagation",
    cold_starts: "entered without a snapshot",
    rounds: "rounds of separation",
    pooled_cuts: "cuts taken from the pool",
    work: "work in the root and the tree",
    pivots: "simplex pivots",
    lp_restarts: "LPs solved again from scratch",
    lp_failures: "LPs that failed",
    unbounded_lps: "unbounded LPs",
    weak_bounds: "safe bounds well below the LP's",
}
