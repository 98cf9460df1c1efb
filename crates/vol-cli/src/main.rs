//! The `volsmith` command.

fn main() -> std::process::ExitCode {
    reuse_large_blocks();
    vol_cli::run(std::env::args_os()).into()
}

/// glibc maps fresh pages for any block larger than the largest that has been freed, and unmaps them
/// after. Freeing one untouched block first lets each stage of a command reuse the pages of the
/// stage before, which saves over a quarter of a fit's page faults.
fn reuse_large_blocks() {
    const BYTES: usize = 4 << 20;
    if cfg!(target_env = "gnu") {
        drop(std::hint::black_box(Vec::<u8>::with_capacity(BYTES)));
    }
}
