#[global_allocator]
static ALLOCATOR: memfind::ExitingAllocator = memfind::ExitingAllocator;

fn main() -> std::process::ExitCode {
    memfind::run_command_line()
}
