//! `coder completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::Closing;
use crate::arguments::Arguments;

#[derive(Args)]
#[command(after_help = "Examples:
  source <(coder completions bash)
  coder completions zsh > ~/.zfunc/_coder
  coder completions fish > ~/.config/fish/completions/coder.fish")]
pub(crate) struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

pub(crate) fn run(arguments: &Completions) -> Closing {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut Arguments::command(), "coder", &mut script);
    Closing::new(String::from_utf8_lossy(&script).into_owned())
}
