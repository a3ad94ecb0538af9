//! The `rustbb` command.

fn main() -> std::process::ExitCode {
    rustbb::cli::main()
}
