fn main() -> std::process::ExitCode {
    bzrc::main()
}
