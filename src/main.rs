//! The `itinera` command, with the models of the library.

/// It is quick with small blocks, and asks for large pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    itinera::main(itinera::library())
}
