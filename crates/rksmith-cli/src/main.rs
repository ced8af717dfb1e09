//! The `rksmith` command.

fn main() -> std::process::ExitCode {
    rksmith_cli::main(std::env::args_os().collect()).into()
}
