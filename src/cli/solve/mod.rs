//! `rustbb STUB`: read the options and the model, solve, and answer.

mod answer;
mod arguments;
mod preamble;
mod watch;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use self::answer::{Destination, remove_stale};
pub use self::arguments::SolveArgs;
use self::preamble::{describe, echo, version_line};
use self::watch::{Watch, Watched};
use super::context::{START, beside, launch, model_path, program_name};
use super::{Error, deadline};
use crate::model::{Model, Sense};
use crate::nl::{self, Shape};
use crate::numeric::Deadline;
use crate::options::{Gathered, Options, keyword_list};
use crate::report::{self, Log};
use crate::solution::{Solution, Status};
use crate::solve;
use crate::tree::{Event, Stop};

pub fn run_solve(args: &SolveArgs) -> Result<(), Error> {
    if args.wants_version || args.wants_keywords {
        report::print(if args.wants_version {
            version_line()
        } else {
            keyword_list()
        });
        return Ok(());
    }
    let stub = args
        .stub()
        .ok_or_else(|| Error::new("no model given: try `rustbb MODEL.nl`, or `rustbb --help`"))?;
    let path = model_path(stub);
    let sol = args.sol.clone().unwrap_or_else(|| beside(stub, "sol"));
    let mut gathered = Gathered::default();
    let parsed = gathered.add_all_sources(&program_name(), &args.option_words());
    let options = &gathered.options;
    let destination = Destination::new(args, options, sol.clone());
    let files = destination.files(args, options, &path);
    (args.check_encoding().and(parsed.map_err(Error::from)))
        .or_else(|error| remove_stale(&sol, &files).and(Err(error)))?;
    let deadline = deadline(options);

    let launch = launch(&gathered)?;
    if launch.is_follower() {
        let model = adjust(nl::read(&path, &Deadline::never())?, args, options)?;
        let options = &gathered.options_for(model.sense());
        return solve::run(&model, options, deadline, &|_| {})
            .map(drop)
            .map_err(Error::new);
    }
    destination.prepare(&files, &path)?;
    echo(&gathered, args.hides_options);
    let model = match nl::read(&path, &deadline) {
        Ok(model) => adjust(model, args, options)?,
        Err(error) => {
            let shape = error.unfinished().ok_or_else(|| Error::new(&error))?;
            let solution = Solution::without_point(
                limit_of(&deadline),
                Sense::Minimize,
                "stopped while reading the model",
            );
            return destination.deliver(&solution, shape, None);
        }
    };
    if options.output_level > 0 {
        report::println(describe(&path, &model));
    }
    let options = &gathered.options_for(model.sense());
    let result = solve_and_answer(&model, options, &deadline, &destination);
    // Freeing a large model piece by piece would take a share of the time limit.
    std::mem::forget(model);
    result
}

fn adjust(mut model: Model, args: &SolveArgs, options: &Options) -> Result<Model, Error> {
    if let Some(bounds) = &args.bounds {
        nl::read_bounds(bounds, &mut model)?;
    }
    if let Some(number) = options.objective_number
        && !model.select_objective(number)
    {
        return Err(format!(
            "objno={number}, but the number of objectives is {}",
            model.objectives.len()
        )
        .into());
    }
    Ok(model)
}

fn limit_of(deadline: &Deadline) -> Status {
    Status::Limit(if deadline.is_interrupted() {
        Stop::Interrupt
    } else {
        Stop::Time
    })
}

/// Solves on this thread, while a watchdog thread answers if the solver is overdue.
fn solve_and_answer(
    model: &Model,
    options: &Options,
    deadline: &Deadline,
    destination: &Destination,
) -> Result<(), Error> {
    let watch = Watch::new(Log::new(*START, model.sense().sign(), options.output_level));
    let answer = |watched: &mut Watched, solution: &Solution| {
        watched.log.finish();
        destination.deliver(solution, &Shape::of(model), Some(model))
    };
    let guard = || {
        if let Some(mut watched) = watch.wait_until_overdue(deadline, options.time_limit) {
            let solution = watched.solution(
                limit_of(deadline),
                model.sense(),
                "the search was cut short",
            );
            let failure = answer(&mut watched, &solution)
                .inspect_err(Error::print)
                .is_err();
            std::process::exit(i32::from(failure));
        }
    };
    std::thread::scope(|scope| {
        let spawn = || std::thread::Builder::new().spawn_scoped(scope, guard).ok();
        // Cutting a checkpoint short would lose more than an overrun does.
        let guard = options.checkpoint.is_none().then(spawn).flatten();
        let observer = |event: Event| watch.observe(event);
        let result = catch_unwind(AssertUnwindSafe(|| {
            solve::run(model, options, deadline.clone(), &observer)
        }));
        let mut watched = watch.lock();
        watched.is_answered = true;
        guard.inspect(|guard| guard.thread().unpark());
        let solution = match result {
            Ok(solution) => solution.map_err(Error::new)?,
            Err(panic) => watched.solution(Status::Failed, model.sense(), panic_text(&*panic)),
        };
        answer(&mut watched, &solution)
    })
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    (panic.downcast_ref::<String>().map(String::as_str))
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("a thread panicked")
}
