//! A user's own binary, whose models do what a test tells them to.

fn main() -> std::process::ExitCode {
    itinera::main(itinera_rig::registry())
}
