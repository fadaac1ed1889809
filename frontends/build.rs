//! Generates the parsers from the `.lalrpop` grammars.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    lalrpop::Configuration::new().emit_rerun_directives(false).use_cargo_dir_conventions().process()
}
