//! The model families, as `rustbb model` and `rustbb pack` both take them.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::{ArgGroup, Args, Subcommand, ValueEnum};

use crate::cli::{Error, Files};
use crate::nl;
use crate::packing::MAX_DIMENSION;
use crate::packing::family::{
    Container, Formulation, Improvement, Item, MAX_ITEMS, Objective, Obstacle, Spelling, Spheres,
    parse_gaps, parse_items, parse_length, parse_radii,
};

/// `Rest` holds the command's own arguments, which come after the family's.
#[derive(Debug, Subcommand)]
pub enum Family<Rest: Args> {
    /// Points in the unit square: maximise alpha, their least squared distance (Costa)
    Pps {
        #[arg(value_parser = count(2))]
        points: usize,
        /// Add Costa's constraints: all of them, or these groups
        #[arg(long, value_name = "GROUP", value_delimiter = ',', num_args = 0.., require_equals = true)]
        improved: Option<Vec<Improvement>>,
        /// Write (x - y)^2, where the paper has x^2 + y^2 - 2xy
        #[arg(long)]
        factored: bool,
        #[command(flatten)]
        rest: Rest,
    },
    /// Unit circles in a square of side 2 HALF_SIDE: they fit if alpha >= 1 (Costa, Hansen, Liberti)
    Cps {
        #[arg(value_parser = count(2))]
        circles: usize,
        #[arg(value_parser = parse_length)]
        half_side: f64,
        #[command(flatten)]
        rest: Rest,
    },
    /// Equal spheres in the unit cube: maximise their radius (Djebid)
    Pesc(Equal<Rest>),
    /// Unit spheres in the smallest ball (Huang and Yu)
    Ball(Equal<Rest>),
    /// Unit spheres in the smallest cube (Huang and Yu)
    Cube(Equal<Rest>),
    /// Open dimension: minimise the container's free length (Stoyan et al.)
    Odp(Given<Rest>),
    /// Knapsack: choose the spheres of the greatest volume or weight that fit (Stoyan et al.)
    Knapsack(Given<Rest>),
    /// Identical items: place as many as possible (Stoyan et al.)
    Iipp {
        /// The radius of every item
        #[arg(long, value_parser = parse_length, default_value = "1")]
        radius: f64,
        /// How many there are [default: as many as the volume allows]
        #[arg(long, value_parser = count(1))]
        count: Option<usize>,
        #[command(flatten)]
        space: Space,
        #[command(flatten)]
        rest: Rest,
    },
    /// Do all the spheres fit a fixed container?
    Fit(Given<Rest>),
}

#[derive(Debug, Args)]
pub struct Equal<Rest: Args> {
    #[arg(value_parser = count(1))]
    spheres: usize,
    /// The number of axes
    #[arg(short, long, default_value_t = 3, value_parser = dimension())]
    dimension: usize,
    #[command(flatten)]
    rest: Rest,
}

#[derive(Debug, Args)]
#[command(group(ArgGroup::new("items").required(true).args(["radii", "radii_file"])))]
pub struct Given<Rest: Args> {
    /// Such as 1.5,2,15x1,3..6: single radii, 15 of radius 1, and the radii 3, 4, 5 and 6
    #[arg(long, value_name = "LIST")]
    radii: Option<String>,
    /// A table with a column `radius` or `diameter`, and perhaps `count` and `weight`
    #[arg(long, value_name = "CSV")]
    radii_file: Option<PathBuf>,
    /// A table of gaps for single pairs: columns `first`, `second` (counted from 1) and `gap`
    #[arg(long, value_name = "CSV")]
    gaps_file: Option<PathBuf>,
    #[command(flatten)]
    space: Space,
    #[command(flatten)]
    rest: Rest,
}

#[derive(Debug, Args)]
pub struct Space {
    /// box:SIDE,... | ball:RADIUS | cylinder:RADIUS,HEIGHT,... | annulus:INNER,OUTER,HEIGHT,... |
    /// polygon:X,Y/X,Y/... | polytope:A1,...,AD,B/... For odp write `free` for a length, or end a
    /// polygon or polytope with /free to scale it
    #[arg(short, long)]
    container: Container,
    /// The number of axes, for a ball
    #[arg(short, long, value_parser = dimension())]
    dimension: Option<usize>,
    /// A prohibited zone: ball:CENTRE,RADIUS | cylinder:X,Y,RADIUS[,BOTTOM,TOP] | box:CORNER,CORNER |
    /// polygon:X,Y/X,Y/... | halfspace:A1,...,AD,B, or an intersection such as ball:...+halfspace:...
    #[arg(short, long = "zone", value_name = "ZONE")]
    zones: Vec<Obstacle>,
    /// The least distance between two spheres
    #[arg(long, default_value = "0", value_parser = parse_gap)]
    gap: f64,
    /// The least distance from the container and the zones
    #[arg(long, default_value = "0", value_parser = parse_gap)]
    wall_gap: f64,
}

fn count(min: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(min..=MAX_ITEMS as u64)
}

fn dimension() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MAX_DIMENSION as u64)
}

fn parse_gap(text: &str) -> Result<f64, String> {
    if text.parse() == Ok(0.0) {
        Ok(0.0)
    } else {
        parse_length(text)
    }
}

impl<Rest: Args> Family<Rest> {
    pub fn rest(&self) -> &Rest {
        match self {
            Self::Pps { rest, .. } | Self::Cps { rest, .. } | Self::Iipp { rest, .. } => rest,
            Self::Pesc(equal) | Self::Ball(equal) | Self::Cube(equal) => &equal.rest,
            Self::Odp(given) | Self::Knapsack(given) | Self::Fit(given) => &given.rest,
        }
    }

    /// The groups of Costa's constraints that `--improved` asks for.
    pub fn improvements(&self) -> Option<&[Improvement]> {
        let Self::Pps { improved, .. } = self else {
            return None;
        };
        match improved.as_deref()? {
            [] => Some(Improvement::value_variants()),
            groups => Some(groups),
        }
    }

    pub fn spelling(&self) -> Spelling {
        match self {
            Self::Pps { factored, .. } if !factored => Spelling::Expanded,
            _ => Spelling::Squares,
        }
    }

    /// The tables that the family reads.
    pub fn files(&self) -> Files {
        let (Self::Odp(given) | Self::Knapsack(given) | Self::Fit(given)) = self else {
            return Files::default();
        };
        Files::default()
            .reads("the radii table", &given.radii_file)
            .reads("the gaps table", &given.gaps_file)
    }

    pub fn formulate(&self) -> Result<Formulation, Error> {
        Ok(match self {
            Self::Pps { points, .. } => Formulation::points_in_square(*points),
            Self::Cps {
                half_side: ..=1.0, ..
            } => {
                return Err(Error::new(
                    "the half side must be above 1, the circles' radius",
                ));
            }
            Self::Cps {
                circles, half_side, ..
            } => Formulation::circles_in_square(*circles, *half_side),
            Self::Pesc(equal) => Formulation::spheres_in_unit_cube(equal.spheres, equal.dimension),
            Self::Ball(equal) => equal.smallest("ball:free".parse()?)?,
            Self::Cube(equal) => equal
                .smallest(format!("box:{}", vec!["free"; equal.dimension].join(",")).parse()?)?,
            Self::Odp(given) => given.spheres()?.formulate(Objective::Smallest)?,
            Self::Knapsack(given) => given.spheres()?.formulate(Objective::Heaviest)?,
            Self::Fit(given) => given.spheres()?.formulate(Objective::Fit)?,
            Self::Iipp {
                radius,
                count,
                space,
                ..
            } => {
                let mut spheres = space.spheres(vec![Item::new(*radius)]);
                let count = count.map_or_else(|| spheres.capacity(), Ok)?;
                spheres.items = vec![Item::new(*radius); count];
                spheres.formulate(Objective::Most)?
            }
        })
    }
}

impl<Rest: Args> Equal<Rest> {
    fn smallest(&self, container: Container) -> Result<Formulation, String> {
        let spheres = Spheres::new(vec![Item::new(1.0); self.spheres], container);
        Spheres {
            dimension: Some(self.dimension),
            ..spheres
        }
        .formulate(Objective::Smallest)
    }
}

impl<Rest: Args> Given<Rest> {
    fn spheres(&self) -> Result<Spheres, Error> {
        let items = match (&self.radii_file, &self.radii) {
            (Some(path), _) => read_table(path, parse_items)?,
            (None, list) => parse_radii(list.as_deref().unwrap_or(""))
                .map_err(|cause| format!("--radii: {cause}"))?,
        };
        let pair_gaps = self
            .gaps_file
            .as_ref()
            .map(|path| read_table(path, parse_gaps));
        Ok(Spheres {
            pair_gaps: pair_gaps.transpose()?.unwrap_or_default(),
            ..self.space.spheres(items)
        })
    }
}

impl Space {
    fn spheres(&self, items: Vec<Item>) -> Spheres {
        Spheres {
            dimension: self.dimension,
            zones: self.zones.clone(),
            gap: self.gap,
            wall_gap: self.wall_gap,
            ..Spheres::new(items, self.container.clone())
        }
    }
}

fn read_table<T>(path: &Path, parse: fn(&str) -> Result<T, String>) -> Result<T, Error> {
    parse(&nl::read_text(path)?).map_err(|cause| Error::new(format!("{}: {cause}", path.display())))
}
