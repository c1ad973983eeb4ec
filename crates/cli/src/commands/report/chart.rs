//! Line charts as SVG.

use super::axis::Axis;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The first six are told apart with any colour vision.
const PALETTE: [RGBColor; 10] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x6a, 0x3d, 0x9a),
    RGBColor(0x8c, 0x56, 0x4b),
    RGBColor(0x33, 0x33, 0x33),
    RGBColor(0x99, 0x99, 0x33),
];
const INK: RGBColor = RGBColor(0x22, 0x28, 0x31);
const GRID: RGBColor = RGBColor(0xe4, 0xe7, 0xeb);

const WIDTH: u32 = 540;
const PLOT_HEIGHT: u32 = 330;
const LEGEND_LINE: i32 = 17;
const LEGEND_CHARACTERS: usize = 70;
/// A line with more points has no markers.
const MOST_MARKERS: usize = 24;

/// The colour of the series with this index, for CSS.
pub fn colour(index: usize) -> String {
    let RGBColor(red, green, blue) = PALETTE[index % PALETTE.len()];
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Whether a file that starts so is one of these charts.
pub fn is_chart(start: &str) -> bool {
    start.starts_with(&format!("<svg width=\"{WIDTH}\" height="))
}

pub struct Chart {
    pub title: String,
    x: Axis,
    y: Axis,
    series: Vec<(String, Vec<(f64, f64)>)>,
    /// Dashed lines that the series would follow at best.
    ideals: Vec<Vec<(f64, f64)>>,
    is_comparison: bool,
}

/// XML has no way to write most control characters.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Lines of a legend, which end after a space or a comma where there is one.
fn wrapped(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = match text.char_indices().nth(LEGEND_CHARACTERS) {
            Some((limit, _)) => text[..limit].rfind([' ', ',']).map_or(limit, |at| at + 1),
            None => text.len(),
        };
        let line;
        (line, text) = text.split_at(end);
        (!line.is_empty()).then_some(line)
    })
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&INK)
}

impl Chart {
    pub fn new(title: &str, x: Axis, y: Axis) -> Chart {
        Chart {
            title: title.to_owned(),
            x,
            y,
            series: Vec::new(),
            ideals: Vec::new(),
            is_comparison: false,
        }
    }

    /// Loose points on equal axes, with lines where y is x, twice x and half x.
    pub fn comparison(title: &str, x: Axis, y: Axis) -> Chart {
        Chart {
            is_comparison: true,
            ..Chart::new(title, x, y)
        }
    }

    pub fn add(&mut self, name: &str, points: impl IntoIterator<Item = (f64, f64)>) {
        let mut points: Vec<_> = points
            .into_iter()
            .filter(|(x, y)| x.is_finite() && y.is_finite())
            .collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.series.push((printable(name), points));
    }

    pub fn add_ideal(&mut self, points: impl IntoIterator<Item = (f64, f64)>) {
        let points = Vec::from_iter(points);
        if !points.is_empty() && !self.ideals.iter().any(|it| it.starts_with(&points)) {
            self.ideals.retain(|shorter| !points.starts_with(shorter));
            self.ideals.push(points);
        }
    }

    fn points(&self) -> impl Iterator<Item = &(f64, f64)> + Clone {
        self.series.iter().flat_map(|(_, points)| points)
    }

    pub fn is_empty(&self) -> bool {
        self.points().next().is_none()
    }

    /// The lines of text under the plot. The first of each name has its series' index.
    fn legend(&self) -> Vec<(Option<usize>, String)> {
        let mut lines = Vec::new();
        let drawn = self
            .series
            .iter()
            .enumerate()
            .filter(|it| !it.1.1.is_empty());
        for (index, (name, _)) in drawn {
            let pieces = wrapped(name).take(3).enumerate();
            lines.extend(pieces.map(|(line, piece)| ((line == 0).then_some(index), piece.into())));
        }
        lines
    }

    pub fn svg(&self) -> String {
        let mut svg = String::new();
        self.draw(&mut svg)
            .expect("drawing into a string cannot fail");
        svg
    }

    fn draw(&self, svg: &mut String) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let legend = self.legend();
        let lines = legend.len() + usize::from(!self.ideals.is_empty());
        let height = PLOT_HEIGHT + LEGEND_LINE as u32 * lines as u32 + 6;
        let whole = SVGBackend::with_string(svg, (WIDTH, height)).into_drawing_area();
        whole.fill(&WHITE)?;
        let (above, below) = whole.split_vertically(PLOT_HEIGHT);
        let shared = self.points().filter(|_| self.is_comparison);
        let shared = shared.flat_map(|point| [point.0, point.1]);
        let x = (self.x).fit(self.points().map(|point| point.0).chain(shared.clone()));
        let heights = self.points().chain(self.ideals.iter().flatten());
        let y = (self.y).fit(heights.map(|point| point.1).chain(shared));
        let std::ops::Range { start, end } = x.range();
        let mut plot = ChartBuilder::on(&above)
            .caption(printable(&self.title), font(18))
            .margin(8)
            .margin_right(34)
            .x_label_area_size(42)
            .y_label_area_size(70)
            .build_cartesian_2d(x, y)?;
        plot.configure_mesh()
            .x_desc(printable(&self.x.title))
            .y_desc(printable(&self.y.title))
            .label_style(font(14))
            .axis_desc_style(font(15))
            .axis_style(INK)
            .bold_line_style(GRID)
            .light_line_style(TRANSPARENT)
            .draw()?;
        let style = |index: usize| PALETTE[index % PALETTE.len()].stroke_width(2);
        // Rings of different sizes stay visible where curves coincide.
        let radius = |index: usize| match self.is_comparison {
            true => 3,
            false => 2 + (index % 3) as u32 * 2,
        };
        if self.is_comparison {
            plot.draw_series([
                PathElement::new([(start, start), (end, end)], INK.mix(0.7)),
                PathElement::new([(start, 2.0 * start), (end / 2.0, end)], INK.mix(0.25)),
                PathElement::new([(2.0 * start, start), (end, end / 2.0)], INK.mix(0.25)),
            ])?;
        }
        let faint = INK.mix(0.6).stroke_width(2);
        for ideal in &self.ideals {
            plot.draw_series([DashedPathElement::new(ideal.clone(), 6, 5, faint)])?;
        }
        for (index, (_, points)) in self.series.iter().enumerate() {
            if !self.is_comparison {
                plot.draw_series([PathElement::new(points.clone(), style(index))])?;
            }
            if self.is_comparison || points.len() <= MOST_MARKERS {
                plot.draw_series(
                    points
                        .iter()
                        .map(|&point| Circle::new(point, radius(index), style(index))),
                )?;
            }
        }
        let text_style = font(14).pos(Pos::new(HPos::Left, VPos::Center));
        if !self.ideals.is_empty() {
            let middle = LEGEND_LINE * legend.len() as i32 + LEGEND_LINE / 2;
            below.draw(&DashedPathElement::new(
                [(24, middle), (52, middle)],
                6,
                5,
                faint,
            ))?;
            below.draw_text("ideal", &text_style, (56, middle))?;
        }
        for (line, (series, text)) in (0..).zip(legend) {
            let middle = LEGEND_LINE * line + LEGEND_LINE / 2;
            if let Some(index) = series {
                below.draw(&PathElement::new(
                    [(24, middle), (48, middle)],
                    style(index),
                ))?;
                below.draw(&Circle::new((36, middle), radius(index), style(index)))?;
            }
            below.draw_text(&text, &text_style, (56, middle))?;
        }
        whole.present()
    }
}
