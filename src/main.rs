//! The `rustbb` command.

#[global_allocator]
static ALLOCATOR: rustbb::cli::Allocator = rustbb::cli::Allocator;

fn main() -> std::process::ExitCode {
    rustbb::cli::main()
}
