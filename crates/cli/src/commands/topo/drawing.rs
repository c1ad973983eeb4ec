//! A small network as SVG: one picture for each level, from the outermost.

use super::positions::{Point, Positions};
use crate::failure::{Failure, Result};
use crate::output::count;
use maud::{Markup, html};
use xsim_network::topology::Survey;
use xsim_network::units::format_time;
use xsim_network::{Level, Network};

/// More make a picture in which nothing can be seen.
const MOST_LINKS: u64 = 5000;
const MARGIN: f64 = 40.0;
const LINE_HEIGHT: f64 = 20.0;
const LEAST_WIDTH: f64 = 640.0;
/// Elements that stand closer together have no labels.
const LABELLED_PITCH: f64 = 20.0;
/// For the kinds of link. Any further kinds share the last.
const COLOURS: [&str; 6] = [
    "#5b6570", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#b0b6bc",
];

struct Picture {
    size: Point,
    markup: Markup,
}

pub(super) fn svg(network: &Network, surveys: &[Survey]) -> Result<String> {
    if let Some(index) = surveys.iter().position(|survey| survey.links > MOST_LINKS) {
        let [links, most] = [surveys[index].links, MOST_LINKS].map(count);
        return Err(Failure::bad_input(format!(
            "--svg draws levels of up to {most} links, but level {} has {links}",
            index + 1
        )));
    }
    if surveys.is_empty() {
        return Err(Failure::bad_input("--svg: `none` has nothing to draw"));
    }
    let (mut width, mut height, mut pictures) = (LEAST_WIDTH, 0.0, Vec::new());
    for (depth, (level, survey)) in network.levels().iter().zip(surveys).enumerate() {
        let picture = draw(level, survey, &caption(network, depth));
        pictures.push((height, picture.markup));
        (width, height) = (
            width.max(picture.size[0].ceil()),
            height + picture.size[1].ceil(),
        );
    }
    let document = html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox={ "0 0 " (width) " " (height) } font-family="sans-serif" font-size="14" {
            title { (network) }
            rect width="100%" height="100%" fill="white" {}
            @for (top, markup) in pictures {
                g transform={ "translate(0 " (top) ")" } { (markup) }
            }
        }
    };
    Ok(document.into_string() + "\n")
}

fn caption(network: &Network, depth: usize) -> String {
    let level = &network.levels()[depth];
    let (kind, elements) = (level.kind, count(level.elements()));
    let content = match level.ranks_per_element() {
        1 => "one rank each".to_owned(),
        ranks => format!("{} ranks each", count(ranks)),
    };
    match depth {
        0 => format!("A {kind} of {elements}, with room for {content}"),
        _ => format!("In each of those: a {kind} of {elements}, with room for {content}"),
    }
}

fn legend(level: &Level) -> Vec<String> {
    let cables = level.cables().into_iter();
    let mut lines = Vec::from_iter(
        cables.map(|cable| format!("{}, {}", format_time(cable.latency), cable.bandwidth)),
    );
    if lines.len() > COLOURS.len() {
        lines.splice(COLOURS.len() - 1.., ["other links".to_owned()]);
    }
    lines
}

fn draw(level: &Level, survey: &Survey, caption: &str) -> Picture {
    let (sketch, elements) = (level.topology.sketch(), level.elements() as usize);
    let positions = Positions::new(&sketch, elements, elements + survey.routers as usize);
    let links = || sketch.links.iter().zip(&positions.bends);
    let ends = |ends: [u32; 2]| ends.map(|end| positions.vertices[end as usize]);
    let summits = links().filter_map(|(link, bend)| {
        let ([from, to], bend) = (ends(link.0), (*bend)?);
        Some([0, 1].map(|axis| from[axis].midpoint(to[axis]).midpoint(bend[axis])))
    });
    let points = Vec::from_iter(positions.vertices.iter().copied().chain(summits));
    let extreme = |pick: fn(f64, f64) -> f64| {
        [0, 1].map(|axis| {
            points
                .iter()
                .fold(points[0][axis], |so_far, point| pick(so_far, point[axis]))
        })
    };
    let (least, most, legend) = (extreme(f64::min), extreme(f64::max), legend(level));
    let top = MARGIN + LINE_HEIGHT * (legend.len() + 1) as f64;
    let place = |[x, y]: Point| format!("{:.1} {:.1}", x - least[0] + MARGIN, y - least[1] + top);
    let path = |link: [u32; 2], bend: Option<Point>| {
        let ([from, to], curve) = (
            ends(link).map(place),
            bend.map(|bend| format!("Q{} ", place(bend))),
        );
        format!("M{from}{}{to}", curve.unwrap_or("L".to_owned()))
    };
    let radius = (0.35 * positions.pitch).clamp(1.0, 11.0);
    let colour = |cable: usize| COLOURS[cable.min(COLOURS.len() - 1)];
    let markup = html! {
        text x=(MARGIN / 2.0) y=(1.3 * LINE_HEIGHT) font-weight="bold" { (caption) }
        @for (cable, text) in legend.iter().enumerate() {
            g transform={ "translate(" (MARGIN / 2.0) " " (LINE_HEIGHT * (cable as f64 + 2.0)) ")" } {
                line x2="24" stroke=(colour(cable)) stroke-width="3" {}
                text x="32" y="5" { (text) }
            }
        }
        g fill="none" stroke-width=((radius / 8.0).max(0.5)) stroke-opacity="0.7" {
            @for (&(link, cable), &bend) in links() {
                path d=(path(link, bend)) stroke=(colour(cable as usize)) {}
            }
        }
        g font-size="10" text-anchor="middle" {
            @for (index, &point) in positions.vertices.iter().enumerate() {
                g transform={ "translate(" (place(point)) ")" } {
                    (vertex(level, index as u32, radius, positions.pitch >= LABELLED_PITCH))
                }
            }
        }
    };
    let size = [
        most[0] - least[0] + 2.0 * MARGIN,
        most[1] - least[1] + top + MARGIN,
    ];
    Picture { size, markup }
}

/// An element is a disc with its number, and a switch is a square.
fn vertex(level: &Level, index: u32, radius: f64, is_labelled: bool) -> Markup {
    let (name, half) = (level.topology.name(index), radius.max(4.0) * 0.7);
    html! {
        @if let Some(name) = name { title { (name) } }
        @if index < level.elements() {
            circle r={ (format!("{radius:.1}")) } fill="#0072b2" {}
            @if is_labelled { text y="3.5" fill="white" { (index) } }
        } @else {
            path d=(format!("M-{half:.1} -{half:.1}H{half:.1}V{half:.1}H-{half:.1}Z")) fill="#222" {}
            @if let Some(name) = name.filter(|_| is_labelled) { text y=(format!("-{:.1}", half + 4.0)) { (name) } }
        }
    }
}
