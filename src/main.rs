//! The `itinera` command, with the models of the library.

fn main() -> std::process::ExitCode {
    itinera::main(itinera::library())
}
