//! The `coder` command.

fn main() -> std::process::ExitCode {
    coder::main()
}
