fn main() -> std::process::ExitCode {
    leochan::cli::main(std::env::args_os()).into()
}
