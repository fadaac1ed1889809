//! `coder completions`.

use clap::{Args, Command};
use clap_complete::Shell;

use crate::session::Closing;

#[derive(Args)]
#[command(after_help = "Examples:
  source <(coder completions bash)
  coder completions zsh > ~/.zfunc/_coder
  coder completions fish > ~/.config/fish/completions/coder.fish")]
pub(crate) struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

pub(crate) fn run(arguments: &Completions, mut command: Command) -> Closing {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "coder", &mut script);
    Closing::new(String::from_utf8_lossy(&script).into_owned())
}
