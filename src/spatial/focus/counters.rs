//! What `outlev=2` counts apart from the plug-ins.

use std::fmt;

use crate::lp::Lp;

macro_rules! counters {
    ($($name:ident: $label:literal,)*) => {
        #[derive(Clone, Debug, Default)]
        pub struct Counters {
            $(pub $name: u64,)*
            /// The pivots that the LP had made before counting began.
            earlier_pivots: u64,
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
    rounds: "rounds of separation",
    pooled_cuts: "cuts taken from the pool",
    pivots: "simplex pivots",
    lp_restarts: "LPs solved again from scratch",
    lp_failures: "LPs that failed",
    unbounded_lps: "unbounded LPs",
    weak_bounds: "safe bounds well below the LP's",
}

impl Counters {
    pub fn start_from(&mut self, lp: &Lp) {
        self.earlier_pivots = lp.iterations();
    }

    pub fn finish(&self, lp: &Lp) -> Self {
        Self {
            pivots: lp.iterations() - self.earlier_pivots,
            ..self.clone()
        }
    }
}
