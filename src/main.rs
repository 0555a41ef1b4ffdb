fn main() -> std::process::ExitCode {
    memfind::run_command_line()
}
