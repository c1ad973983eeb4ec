//! `xsim manual` and `xsim completions`: what an installation derives from the command line's definition.

use crate::failure::{Context, Result};
use crate::{command_line, files, output};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, italic, roman};
use std::path::Path;
use xsim_options::FLAGS;

pub fn completions(shell: clap_complete::Shell) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command_line(), "xsim", &mut script);
    output::print(String::from_utf8_lossy(&script))
}

/// Writes xsim.1, and a page for each subcommand.
pub fn pages(folder: &Path) -> Result {
    clap_mangen::generate_to(command_line(), folder)
        .context(format!("cannot write in {}", folder.display()))?;
    let mut main_page = Vec::new();
    Man::new(command_line().disable_help_subcommand(true)).render(&mut main_page)?;
    library_sections().to_writer(&mut main_page)?;
    files::write(&folder.join("xsim.1"), main_page)
}

fn library_sections() -> Roff {
    let mut page = Roff::new();
    page.control("SH", ["LIBRARY FLAGS"]).text([roman(
        "A program that is linked with -lxsim takes these, and never sees them. \
         Each is also an environment variable; the flag wins.",
    )]);
    for flag in FLAGS {
        page.control("TP", []).text([
            bold(format!("-xsim-{} ", flag.name)),
            italic(flag.value.unwrap_or_default()),
            roman(format!(" ({})", flag.variable())),
        ]);
        page.text([roman(flag.help)]);
    }
    page.control("SH", ["EXIT STATUS"]);
    page.text([roman(
        "The program's own; 2 for a bad option or input; 3 for a deadlock.",
    )]);
    page
}
