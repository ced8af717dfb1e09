//! A chart of curves, dots and filled regions on labelled axes, and its SVG and CSV.

use super::Figure;
use super::clip::{clipped_line, clipped_polygon};
use crate::numeric::largest;
use crate::{Error, Result};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use serde_json::{Value, json};
use std::ops::Range;
use std::sync::Arc;

/// Plotters rounds to whole pixels, so figures are drawn this many times larger than they are shown.
const ZOOM: u32 = 4;
/// The width and height of the plot, in pixels as shown. All lengths below are in those too.
const PLOT: [u32; 2] = [520, 350];
/// The room round the plot, for ticks and labels.
const MARGIN_LEFT: u32 = 72;
const MARGIN_TOP: u32 = 12;
const MARGIN_RIGHT: u32 = 18;
const MARGIN_BOTTOM: u32 = 48;
/// The room between the bottom margin and the legend, and the height of each of the legend's rows.
const LEGEND_GAP: u32 = 10;
const LEGEND_ROW: u32 = 19;
/// A legend entry is taken to be this wide without its label, and this much wider for each character.
const LEGEND_ENTRY_WIDTH: u32 = 46;
const CHARACTER_WIDTH: u32 = 7;
/// The font sizes of ticks and legend, and of the names of the axes.
const SMALL_FONT: u32 = 15;
const LARGE_FONT: u32 = 17;

/// The most characters in a legend entry, and in all the names along the x axis together.
const MAX_LABEL_LENGTH: usize = 64;
/// The most labelled ticks on an axis.
const MAX_TICKS: usize = 9;
/// A piece with more dots than this is drawn with smaller ones.
const CROWDED_DOTS: usize = 400;
/// The room on each side of the data, as a share of their span, or of their size if they are all equal.
const PADDING: f64 = 0.04;
const FLAT_PADDING: f64 = 0.05;
/// A tick or a span that differs by no more than this from a round value differs only by round-off.
const ROUND_OFF: f64 = 1e-9;

/// Okabe and Ito's colours (2008), which every kind of colour blindness can tell apart.
const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
pub(super) const INK: RGBColor = PALETTE[6];
pub(super) const GREY: RGBColor = RGBColor(150, 150, 150);
const GRID_GREY: RGBColor = RGBColor(232, 232, 232);

/// A solid line, or a dashed one where the colours have begun to repeat.
pub(super) fn pen(index: usize) -> Pen {
    if index < PALETTE.len() {
        Pen::Solid
    } else {
        Pen::Dashed
    }
}

pub(super) fn colour(index: usize) -> RGBColor {
    PALETTE[index % PALETTE.len()]
}

/// Points, each as x and y.
pub(super) type Line = Vec<[f64; 2]>;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn<T> = std::result::Result<T, DrawingAreaErrorKind<std::io::Error>>;

fn font(size: u32) -> FontDesc<'static> {
    ("sans-serif", size * ZOOM).into_font()
}

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Pen {
    Thin,
    Solid,
    Bold,
    Dashed,
    Dots,
    /// Each piece is a filled polygon. The CSV leaves these out, since they have too many points.
    Fill,
    /// The series is not drawn, and appears only in the CSV.
    Unseen,
}

impl Pen {
    /// The width of a line, in thirds of a pixel.
    fn width(self) -> u32 {
        match self {
            Self::Thin => 2,
            Self::Solid | Self::Dashed => 5,
            Self::Bold => 11,
            Self::Dots | Self::Fill | Self::Unseen => 0,
        }
    }
}

#[derive(Clone, Debug)]
struct Series {
    label: String,
    pen: Pen,
    colour: RGBColor,
    pieces: Vec<Line>,
}

impl Series {
    fn stroke(&self) -> ShapeStyle {
        self.colour.stroke_width(ZOOM * self.pen.width() / 3)
    }

    /// Draws what lies within `ranges` of one piece, whose points are in the coordinates of the axes.
    fn draw_piece(
        &self,
        plot: &mut Plot<'_, '_>,
        line: Line,
        ranges: &[Range<f64>; 2],
    ) -> Drawn<()> {
        let fill = self.colour.filled();
        match self.pen {
            Pen::Unseen => {}
            Pen::Fill => {
                let corners = clipped_polygon(line, ranges);
                if corners.len() > 2 {
                    plot.draw_series([Polygon::new(corners, fill)])?;
                }
            }
            Pen::Dots => {
                let inside = line
                    .iter()
                    .filter(|[x, y]| ranges[0].contains(x) && ranges[1].contains(y));
                let radius = if line.len() > CROWDED_DOTS { 5 } else { 9 };
                plot.draw_series(inside.map(|&[x, y]| Circle::new((x, y), radius, fill)))?;
            }
            Pen::Dashed => {
                let (dash, gap) = (6 * ZOOM, 4 * ZOOM);
                for part in clipped_line(&line, ranges) {
                    plot.draw_series(DashedLineSeries::new(part, dash, gap, self.stroke()))?;
                }
            }
            Pen::Thin | Pen::Solid | Pen::Bold => {
                for part in clipped_line(&line, ranges) {
                    plot.draw_series([PathElement::new(part, self.stroke())])?;
                }
            }
        }
        Ok(())
    }
}

/// A series in the legend.
struct Entry<'a> {
    series: &'a Series,
    /// The series' label, cut to the length that is shown.
    label: String,
    place: [u32; 2],
}

impl Entry<'_> {
    /// Draws a sample of the series' pen, and its label to the right of that.
    fn draw(self, canvas: &Canvas<'_>) -> Drawn<()> {
        let Self {
            series,
            label,
            place,
        } = self;
        let at = |dx: u32, dy: i32| {
            (
                ((place[0] + dx) * ZOOM) as i32,
                (place[1] * ZOOM) as i32 + dy * ZOOM as i32,
            )
        };
        let segment = |ends: [u32; 2]| PathElement::new(ends.map(|x| at(x, 0)), series.stroke());
        let fill = series.colour.filled();
        match series.pen {
            Pen::Dots => canvas.draw(&Circle::new(at(12, 0), 3 * ZOOM, fill))?,
            Pen::Fill => canvas.draw(&Rectangle::new([at(0, -6), at(23, 6)], fill))?,
            Pen::Dashed => {
                canvas.draw(&segment([0, 9]))?;
                canvas.draw(&segment([14, 23]))?;
            }
            _ => canvas.draw(&segment([0, 23]))?,
        }
        canvas.draw(&Text::new(label, at(29, -5), font(SMALL_FONT)))
    }
}

/// What the x axis shows.
#[derive(Clone, Debug, Default)]
pub(super) enum Ticks {
    #[default]
    Linear,
    Logarithmic,
    /// Names, one at each whole number from 0.
    Names(Vec<String>),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Chart {
    pub(super) x_ticks: Ticks,
    labels: [String; 2],
    /// Follows the label of the y axis, but not its heading in the CSV.
    pub(super) y_unit: &'static str,
    series: Vec<Series>,
    /// The limits that are not left to the data.
    pub(super) limits: [Option<[f64; 2]>; 2],
    pub(super) equal_aspect: bool,
    /// Whether the y axis shows powers of ten.
    pub(super) logarithmic: bool,
    /// Whether y grows downwards, as is the custom for pressure.
    pub(super) inverted: bool,
}

/// Text that a spreadsheet will not take for a formula.
fn formula_safe(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}")
    } else {
        text.into()
    }
}

/// The label of a tick on a linear axis that is `span` long.
fn tick(value: f64, span: f64) -> String {
    match value.abs() {
        size if size < ROUND_OFF * span => "0".into(),
        size if !(1e-3..1e6).contains(&size) => format!("{value:.1e}"),
        _ => format!("{value:.6}")
            .trim_end_matches('0')
            .trim_end_matches('.')
            .into(),
    }
}

impl Chart {
    pub(super) fn new(x: &str, y: &str) -> Self {
        Self {
            labels: [x.into(), y.into()],
            ..Self::default()
        }
    }

    /// Adds a series, if it has points. One without a label has no legend entry.
    pub(super) fn add(&mut self, label: &str, pen: Pen, colour: RGBColor, pieces: Vec<Line>) {
        if pieces.iter().flatten().any(|point| point[1].is_finite()) {
            self.series.push(Series {
                label: label.replace(char::is_control, " "),
                pen,
                colour,
                pieces,
            });
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.series.is_empty()
    }

    /// A point in the coordinates of the axes, which may be logarithmic or inverted.
    fn on_axes(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            if matches!(self.x_ticks, Ticks::Logarithmic) {
                x.log10()
            } else {
                x
            },
            if self.logarithmic { y.log10() } else { y } * if self.inverted { -1.0 } else { 1.0 },
        ]
    }

    /// The range of each axis: its given limits, or else that of the data with some room.
    fn ranges(&self) -> [Range<f64>; 2] {
        let points = || {
            self.series
                .iter()
                .flat_map(|series| series.pieces.iter().flatten())
                .map(|&point| self.on_axes(point))
        };
        let mut limits = [0, 1].map(|axis| {
            let values = || {
                points()
                    .filter(|point| point.iter().all(|x| x.is_finite()))
                    .map(|point| point[axis])
            };
            let low = -largest(values().map(|x| -x));
            let high = largest(values());
            let pad = if high - low > ROUND_OFF * high.abs() {
                PADDING * (high - low)
            } else {
                FLAT_PADDING * high.abs().max(1.0)
            };
            self.limits[axis].unwrap_or([low - pad, high + pad])
        });
        if self.equal_aspect {
            let unit = largest(
                [0, 1].map(|axis| (limits[axis][1] - limits[axis][0]) / f64::from(PLOT[axis])),
            );
            limits = [0, 1].map(|axis| {
                [-0.5, 0.5].map(|side| {
                    0.5 * (limits[axis][0] + limits[axis][1]) + side * unit * f64::from(PLOT[axis])
                })
            });
        }
        limits.map(|[low, high]| low..high)
    }

    fn labelled(&self, except: Pen) -> impl Iterator<Item = &Series> {
        self.series
            .iter()
            .filter(move |series| !series.label.is_empty() && series.pen != except)
    }

    /// Each labelled series with its place in the legend, and the number of rows.
    fn legend(&self) -> (Vec<Entry<'_>>, u32) {
        let mut entries = Vec::new();
        let mut x = 0;
        let mut row = 0;
        for series in self.labelled(Pen::Unseen) {
            let label: String = series.label.chars().take(MAX_LABEL_LENGTH).collect();
            let width = LEGEND_ENTRY_WIDTH + CHARACTER_WIDTH * label.chars().count() as u32;
            if x > 0 && x + width > PLOT[0] {
                x = 0;
                row += 1;
            }
            let y = MARGIN_TOP + PLOT[1] + MARGIN_BOTTOM + row * LEGEND_ROW + LEGEND_GAP + 6;
            entries.push(Entry {
                series,
                label,
                place: [MARGIN_LEFT + x, y],
            });
            x += width;
        }
        let rows = row + u32::from(!entries.is_empty());
        (entries, rows)
    }

    /// The chart as an SVG document.
    fn svg(&self) -> Drawn<String> {
        let (legend, rows) = self.legend();
        let legend_height = rows * LEGEND_ROW + LEGEND_GAP;
        let width = MARGIN_LEFT + PLOT[0] + MARGIN_RIGHT;
        let height = MARGIN_TOP + PLOT[1] + MARGIN_BOTTOM + legend_height;
        let mut svg = String::new();
        {
            let canvas = SVGBackend::with_string(&mut svg, (width * ZOOM, height * ZOOM))
                .into_drawing_area();
            canvas.fill(&WHITE)?;
            self.draw_plot(&canvas, legend_height)?;
            for entry in legend {
                entry.draw(&canvas)?;
            }
            canvas.present()?;
        }
        // The document keeps its zoomed coordinates, but asks to be shown at the true size.
        let size = |zoom: u32| format!("width=\"{}\" height=\"{}\"", width * zoom, height * zoom);
        let shown = format!("{} stroke-linejoin=\"round\"", size(1));
        Ok(self.with_polygon_rims(svg).replacen(&size(ZOOM), &shown, 1))
    }

    /// Draws the axes and then each series, above the room for the legend.
    fn draw_plot(&self, canvas: &Canvas<'_>, legend_height: u32) -> Drawn<()> {
        let ranges = self.ranges();
        let mut plot = ChartBuilder::on(canvas)
            .margin_top(MARGIN_TOP * ZOOM)
            .margin_right(MARGIN_RIGHT * ZOOM)
            .margin_bottom(legend_height * ZOOM)
            .y_label_area_size(MARGIN_LEFT * ZOOM)
            .x_label_area_size(MARGIN_BOTTOM * ZOOM)
            .build_cartesian_2d(ranges[0].clone(), ranges[1].clone())?;
        self.draw_axes(&mut plot, &ranges)?;
        for series in self
            .series
            .iter()
            .filter(|series| series.pen != Pen::Unseen)
        {
            for piece in &series.pieces {
                let line = piece.iter().map(|&point| self.on_axes(point)).collect();
                series.draw_piece(&mut plot, line, &ranges)?;
            }
        }
        Ok(())
    }

    /// Draws the axes with their names, ticks and grid lines.
    fn draw_axes(&self, plot: &mut Plot<'_, '_>, ranges: &[Range<f64>; 2]) -> Drawn<()> {
        let [x_span, y_span] = ranges.clone().map(|range| range.end - range.start);
        plot.configure_mesh()
            .x_desc(&self.labels[0])
            .y_desc(format!("{}{}", self.labels[1], self.y_unit))
            .x_labels(MAX_TICKS)
            .y_labels(MAX_TICKS)
            .x_label_formatter(&|&x: &f64| self.x_tick(x, x_span))
            .y_label_formatter(&|&y: &f64| self.y_tick(y, y_span))
            .label_style(font(SMALL_FONT))
            .axis_desc_style(font(LARGE_FONT))
            .axis_style(INK.stroke_width(ZOOM))
            .set_all_tick_mark_size(4 * ZOOM)
            .max_light_lines(0)
            .bold_line_style(GRID_GREY.stroke_width(ZOOM))
            .draw()
    }

    fn x_tick(&self, x: f64, span: f64) -> String {
        match &self.x_ticks {
            Ticks::Linear => tick(x, span),
            Ticks::Logarithmic => super::significant(10f64.powf(x), 3),
            Ticks::Names(names) => {
                let is_whole = (x - x.round()).abs() < ROUND_OFF;
                let name = names.get(x.round() as usize).filter(|_| is_whole);
                let length = MAX_LABEL_LENGTH / names.len().min(MAX_TICKS);
                name.map_or("", String::as_str)
                    .chars()
                    .take(length)
                    .collect()
            }
        }
    }

    fn y_tick(&self, y: f64, span: f64) -> String {
        if !self.logarithmic {
            tick(if self.inverted { -y } else { y }, span)
        } else if (y - y.round()).abs() < ROUND_OFF {
            // Adding zero turns -0 into 0.
            format!("1e{}", y.round() + 0.0)
        } else {
            format!("{:.2e}", 10f64.powf(y))
        }
    }

    /// Gives each polygon a rim of its own colour. Plotters draws none, so the background would show between neighbours.
    fn with_polygon_rims(&self, mut svg: String) -> String {
        for series in self.series.iter().filter(|series| series.pen == Pen::Fill) {
            let RGBColor(r, g, b) = series.colour;
            let colour = format!("\"#{r:02X}{g:02X}{b:02X}\"");
            let plain = format!("<polygon opacity=\"1\" fill={colour} points");
            svg = svg.replace(
                &plain,
                &format!("<polygon fill={colour} stroke={colour} stroke-width=\"{ZOOM}\" points"),
            );
        }
        svg
    }

    fn csv(&self) -> csv::Result<Vec<u8>> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(["series", "piece", &self.labels[0], &self.labels[1]])?;
        for series in self.labelled(Pen::Fill) {
            for (piece, &[x, y]) in (1..)
                .zip(&series.pieces)
                .flat_map(|(piece, line)| line.iter().map(move |point| (piece, point)))
            {
                if y.is_finite() {
                    writer.write_record([
                        formula_safe(&series.label),
                        format!("{piece}"),
                        format!("{x:.9e}"),
                        format!("{y:.9e}"),
                    ])?;
                }
            }
        }
        writer
            .into_inner()
            .map_err(|error| error.into_error().into())
    }

    /// The series and the axes as JSON, in the data's own coordinates.
    pub(super) fn drawing(&self) -> Value {
        let series = self.series.iter().filter(|series| series.pen != Pen::Unseen).map(|series| {
            let RGBColor(red, green, blue) = series.colour;
            let colour = format!("#{red:02x}{green:02x}{blue:02x}");
            json!({ "label": series.label, "pen": series.pen, "colour": colour, "pieces": series.pieces })
        });
        let axis = |label: &str, ends: [f64; 2], is_logarithmic: bool| match is_logarithmic {
            true => {
                json!({ "label": label, "scale": "log", "limits": ends.map(|end| 10f64.powf(end)) })
            }
            false => json!({ "label": label, "scale": "linear", "limits": ends }),
        };
        let [x, y] = self.ranges().map(|range| [range.start, range.end]);
        let y = if self.inverted { y.map(|end| -end) } else { y };
        let x_names = match &self.x_ticks {
            Ticks::Names(names) => names.as_slice(),
            _ => &[],
        };
        json!({
            "series": Vec::from_iter(series),
            "x": axis(&self.labels[0], x, matches!(self.x_ticks, Ticks::Logarithmic)),
            "y": axis(&format!("{}{}", self.labels[1], self.y_unit), y, self.logarithmic),
            "x_names": x_names,
            "equal_aspect": self.equal_aspect,
        })
    }

    /// Draws the chart, and lists its points.
    pub(super) fn figure(&self, name: &str, caption: &str) -> Result<Figure> {
        let failed = |error: &dyn std::fmt::Display| {
            Error::Failed(format!("the figure `{name}` could not be drawn: {error}"))
        };
        let svg = self.svg().map_err(|error| failed(&error))?;
        let csv = self.csv().map_err(|error| failed(&error))?;
        Ok(Figure {
            name: name.into(),
            caption: caption.into(),
            svg,
            csv: String::from_utf8_lossy(&csv).into_owned(),
            chart: Arc::new(self.clone()),
        })
    }
}
