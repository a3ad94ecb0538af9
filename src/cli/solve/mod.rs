//! `rustbb STUB`: read the options and the model, solve, and answer.

mod answer;
mod arguments;
mod preamble;
mod watch;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use self::answer::{Destination, remove_stale};
pub use self::arguments::SolveArgs;
use self::preamble::{describe, echo, version_line};
use self::watch::{Watch, Watchdog, Watched};
use super::context::{START, beside, launch, model_path, program_name};
use super::{Error, deadline};
use crate::model::{Model, Sense};
use crate::nl::{self, Shape};
use crate::numeric::Deadline;
use crate::options::{Gathered, Options, keyword_list};
use crate::report::{self, Heartbeat, Log};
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
    let _heartbeat = Heartbeat::start(*START, options.output_level);
    report::set_activity("reading the model");
    let Some(model) = read_or_answer(&path, &deadline, &destination)? else {
        return Ok(());
    };
    let model = adjust(model, args, options)?;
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

/// The model, or `None` if a limit came first and the answer has said so.
fn read_or_answer(
    path: &Path,
    deadline: &Deadline,
    destination: &Destination,
) -> Result<Option<Model>, Error> {
    let answer = |error: nl::Error, stop| {
        let shape = error.unfinished().ok_or_else(|| Error::new(&error))?;
        let message = "stopped while reading the model";
        let solution = Solution::without_point(Status::Limit(stop), Sense::Minimize, message);
        destination.deliver(&solution, shape, None)
    };
    let watchdog = Watchdog {
        deadline,
        time_limit: f64::INFINITY,
        answers_overruns: false,
    };
    // The answer needs the header. Memory is full, so a second reading stops right after it.
    let answer_for_stalled = |stop| match path.is_file().then(|| nl::read(path, deadline)) {
        Some(Err(error)) => answer(error, stop),
        _ => Err(format!("{}: the model does not fit in memory", path.display()).into()),
    };
    match watchdog.guard(|| nl::read(path, deadline), answer_for_stalled) {
        Ok(model) => Ok(Some(model)),
        Err(error) => answer(error, Stop::of_expired(deadline)).map(|()| None),
    }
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
        report::set_activity("writing the answer");
        destination.deliver(solution, &Shape::of(model), Some(model))
    };
    let watchdog = Watchdog {
        deadline,
        time_limit: options.time_limit,
        // Cutting a checkpoint short would lose more than an overrun does.
        answers_overruns: options.checkpoint.is_none(),
    };
    let answer_for_overdue = |stop| {
        let mut watched = watch.lock();
        let message = "the search was cut short";
        let solution = watched.solution(Status::Limit(stop), model.sense(), message);
        let answered = answer(&mut watched, &solution);
        // The solver must log nothing after the answer.
        std::mem::forget(watched);
        answered
    };
    let observer = |event: Event| watch.observe(event);
    let solve = AssertUnwindSafe(|| solve::run(model, options, deadline.clone(), &observer));
    let result = watchdog.guard(|| catch_unwind(solve), answer_for_overdue);
    let mut watched = watch.lock();
    let solution = match result {
        Ok(solution) => solution.map_err(Error::new)?,
        Err(panic) => watched.solution(Status::Failed, model.sense(), panic_text(&*panic)),
    };
    answer(&mut watched, &solution)
}

fn panic_text(panic: &(dyn Any + Send)) -> &str {
    (panic.downcast_ref::<String>().map(String::as_str))
        .or(panic.downcast_ref::<&str>().copied())
        .unwrap_or("a thread panicked")
}
