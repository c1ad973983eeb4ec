//! `xsim report`: results as one HTML file that needs nothing else.

mod aspects;
pub mod axis;
mod breakdown;
pub mod chart;
mod congestion;
mod detail;
mod explanation;
mod fitted;
mod inputs;
mod page;
mod quantity;
mod scaling;
mod series;
mod speedup;
mod tasks;

use crate::failure::{Context, Failure, Result};
use crate::files;
use inputs::Inputs;
use maud::html;
use page::Page;
use std::path::{Path, PathBuf};
use xsim_options::output_file::is_same_file;

#[derive(clap::Args)]
pub struct Arguments {
    /// Summaries, the JSON of `xsim traffic` and `xsim tasks`, and folders of those
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// The HTML file to write [default: xsim-report.html]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// The page's heading
    #[arg(long, value_name = "TEXT", default_value = "xsim report")]
    title: String,
    #[command(flatten)]
    view: scaling::View,
    /// Also write each chart to this folder, as NUMBER-TITLE.svg
    #[arg(long, value_name = "DIR")]
    svg: Option<PathBuf>,
}

const DEFAULT_NAME: &str = "xsim-report.html";

pub fn run(arguments: Arguments) -> Result {
    let inputs = Inputs::read(&arguments.paths)?;
    let out = arguments.out.clone().unwrap_or(DEFAULT_NAME.into());
    check_page(&out, &arguments, &inputs)?;
    let mut page = Page::default();
    if !inputs.left_out.is_empty() {
        let list = html! { ul.warning { @for cause in &inputs.left_out { li { (cause) } } } };
        page.section("Files that were left out", list);
    }
    scaling::add(&mut page, &inputs.programs, &arguments.view)?;
    congestion::add_traffic(&mut page, &inputs.traffic);
    tasks::add(&mut page, &inputs.tasks);
    if let Some(folder) = &arguments.svg {
        write_figures(&page, folder)?;
    }
    files::write(&out, page.html(&arguments.title))
}

/// The page may replace an earlier page, or a file that the user names and that is no result.
fn check_page(out: &Path, arguments: &Arguments, inputs: &Inputs) -> Result {
    if arguments.out.is_none() {
        return files::check_replaceable(out, page::is_report, "give -o another name");
    }
    let is_page = out
        .extension()
        .is_some_and(|end| end == "html" || end == "htm");
    let folders = arguments
        .paths
        .iter()
        .filter(|path| path.is_dir() && !is_page);
    let neighbours = folders.flat_map(std::fs::read_dir).flatten().flatten();
    let mut results = inputs
        .files
        .keys()
        .cloned()
        .chain(neighbours.map(|it| it.path()));
    if out.exists() && results.any(|result| is_same_file(out, &result)) {
        files::check_replaceable(out, page::is_report, "").map_err(|_| {
            let out = out.display();
            Failure::bad_input(format!("{out} is one of the results; give -o another name"))
        })?;
    }
    files::check_writable(out)
}

fn write_figures(page: &Page, folder: &Path) -> Result {
    std::fs::create_dir_all(folder)
        .context(format!("cannot make the folder {}", folder.display()))?;
    let path = |(number, (title, _)): (usize, &(String, String))| {
        let title = title.to_lowercase();
        let title = title.replace(|c: char| !c.is_alphanumeric(), "-");
        folder.join(format!("{number}-{title}.svg"))
    };
    let paths = Vec::from_iter((1..).zip(&page.figures).map(path));
    for path in &paths {
        files::check_replaceable(path, chart::is_chart, "give --svg another folder")?;
    }
    let mut figures = paths.iter().zip(&page.figures);
    figures.try_for_each(|(path, (_, svg))| files::write(path, svg))
}
