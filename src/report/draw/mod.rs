//! Figures as SVG and PNG.
//!
//! Lengths are in the pixels of the SVG. A PNG multiplies each by its `zoom`.

mod heat_map;
mod legend;
mod sky;

use super::figure::{Colour, Figure, Series, Style};
use crate::support::error::{Error, Result};
use image::ImageEncoder;
use image::codecs::png::PngEncoder;
use legend::Legend;
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::register_font;
use std::fmt::Display;
use std::sync::Once;

const WIDTH: u32 = 560;
const PLOT_HEIGHT: u32 = 380;
const COLOUR_BAR_WIDTH: u32 = 104;
/// Room for an axis's numbers and its title, with a gap between them.
const X_AXIS_HEIGHT: u32 = 48;
const Y_AXIS_WIDTH: u32 = 82;
const SOURCE_HEIGHT: u32 = 22;
const LINE_WIDTH: u32 = 2;
const DASH_LENGTH: u32 = 6;
const DASH_GAP: u32 = 4;
const SPECK_RADIUS: u32 = 2;
const RING_RADIUS: u32 = 5;
const PNG_ZOOM: u32 = 2;

const FONT: &str = "sans-serif";
const TITLE_FONT_SIZE: u32 = 17;
const AXIS_FONT_SIZE: u32 = 16;
const LABEL_FONT_SIZE: u32 = 15;
const SOURCE_FONT_SIZE: u32 = 12;
/// How many characters fit across the figure, along its x axis, and along its y axis.
const LINE_CHARACTERS: usize = 66;
const X_LABEL_CHARACTERS: usize = 60;
const Y_LABEL_CHARACTERS: usize = 44;
const SOURCE_CHARACTERS: usize = 80;

/// The opacity of an area under a line.
const FILL_OPACITY: f64 = 0.35;
const SPECK_OPACITY: f64 = 0.5;
/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
const PALETTE: [RGBColor; Colour::PALETTE_SIZE] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    GREY,
];
const GREY: RGBColor = RGBColor(110, 110, 110);

type Drawn<B> = std::result::Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
type Axes = Cartesian2d<RangedCoordf64, RangedCoordf64>;

pub fn svg(figure: &Figure) -> Result<String> {
    let mut text = String::new();
    let backend = SVGBackend::with_string(&mut text, (WIDTH, height(figure)));
    draw(figure, backend.into_drawing_area(), 1).map_err(failed)?;
    Ok(text)
}

pub fn png(figure: &Figure) -> Result<Vec<u8>> {
    let width = WIDTH * PNG_ZOOM;
    let height = height(figure) * PNG_ZOOM;
    let mut rgb = vec![0; (3 * width * height) as usize];
    let backend = BitMapBackend::with_buffer(&mut rgb, (width, height));
    draw(figure, backend.into_drawing_area(), PNG_ZOOM).map_err(failed)?;

    let mut bytes = vec![];
    PngEncoder::new(&mut bytes)
        .write_image(&rgb, width, height, image::ColorType::Rgb8)
        .map_err(failed)?;
    Ok(bytes)
}

fn failed(cause: impl Display) -> Error {
    Error::system(format!("cannot draw a figure: {cause}"))
}

/// Of all that stands above the legend.
fn plot_height(figure: &Figure) -> u32 {
    if figure.is_square {
        WIDTH - COLOUR_BAR_WIDTH
    } else {
        PLOT_HEIGHT
    }
}

fn height(figure: &Figure) -> u32 {
    plot_height(figure) + Legend::of(figure).height() + SOURCE_HEIGHT
}

fn draw<B: DrawingBackend>(figure: &Figure, root: DrawingArea<B, Shift>, zoom: u32) -> Drawn<B> {
    load_font();
    root.fill(&WHITE)?;

    // The title is on top and the legend below.
    let (above_legend, legend_area) = root.split_vertically(plot_height(figure) * zoom);
    let title = printable(&figure.title, LINE_CHARACTERS);
    let below_title = above_legend
        .margin(6 * zoom, 0, 0, 0)
        .titled(&title, (FONT, TITLE_FONT_SIZE * zoom))?;
    if figure.is_sky {
        sky::draw(&below_title, figure, zoom)?;
    } else {
        draw_plot(&below_title, figure, zoom)?;
    }
    Legend::of(figure).draw(&legend_area, zoom)?;
    let corner = (
        (8 * zoom) as i32,
        ((height(figure) - SOURCE_HEIGHT + 6) * zoom) as i32,
    );
    let style = (FONT, SOURCE_FONT_SIZE * zoom).into_font().color(&GREY);
    root.draw(&Text::new(
        printable(&figure.source, SOURCE_CHARACTERS),
        corner,
        style,
    ))?;
    root.present()
}

/// The series on two axes, with any colour bar to their right.
fn draw_plot<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    figure: &Figure,
    zoom: u32,
) -> Drawn<B> {
    let plot_width = if figure.heat_map.is_some() || figure.is_square {
        WIDTH - COLOUR_BAR_WIDTH
    } else {
        WIDTH
    };
    let (plot_area, bar_area) = area.split_horizontally(plot_width * zoom);
    let x_span = figure.x_span();
    let y_span = figure.y_span();
    let mut chart = ChartBuilder::on(&plot_area)
        .margin(8 * zoom)
        .margin_right(16 * zoom)
        .x_label_area_size(X_AXIS_HEIGHT * zoom)
        .y_label_area_size(Y_AXIS_WIDTH * zoom)
        .build_cartesian_2d(x_span.low..x_span.high, y_span.low..y_span.high)?;

    // From the back to the front.
    if let Some(map) = &figure.heat_map {
        heat_map::draw_cells(&chart.plotting_area().strip_coord_spec(), map)?;
        heat_map::draw_colour_bar(&bar_area, map, zoom)?;
    }
    draw_axes(&mut chart, figure, zoom)?;
    for series in &figure.series {
        draw_series(chart.plotting_area(), figure, series, y_span.low, zoom)?;
    }
    Ok(())
}

/// Without fontconfig, plotters has no font to measure text with until it is given one.
fn load_font() {
    static LOADED: Once = Once::new();
    LOADED.call_once(|| {
        let _ = register_font(FONT, FontStyle::Normal, dejavu::sans::regular());
    });
}

fn draw_axes<B: DrawingBackend>(
    chart: &mut ChartContext<'_, B, Axes>,
    figure: &Figure,
    zoom: u32,
) -> Drawn<B> {
    const MOST_TICKS: usize = 8;

    let mut most_y_ticks = MOST_TICKS;
    let mut y_label: &dyn Fn(&f64) -> String = &tick_label;
    if figure.log_y {
        // Enough for every decade to get one.
        most_y_ticks = figure.y_span().length() as usize + 2;
        y_label = &decade_label;
    }
    let grid_opacity = if figure.heat_map.is_some() { 0.0 } else { 0.08 };
    chart
        .configure_mesh()
        .x_desc(printable(&figure.x_label, X_LABEL_CHARACTERS))
        .y_desc(printable(&figure.y_label, Y_LABEL_CHARACTERS))
        .label_style((FONT, LABEL_FONT_SIZE * zoom))
        .axis_desc_style((FONT, AXIS_FONT_SIZE * zoom))
        .x_labels(MOST_TICKS)
        .y_labels(most_y_ticks)
        .x_label_formatter(&tick_label)
        .y_label_formatter(y_label)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(grid_opacity))
        .draw()
}

/// A filled area reaches down to `bottom`.
fn draw_series<B: DrawingBackend>(
    area: &DrawingArea<B, Axes>,
    figure: &Figure,
    series: &Series,
    bottom: f64,
    zoom: u32,
) -> Drawn<B> {
    let colour = rgb_of(series.colour);
    // Thin lines hide less of a heat map.
    let line_width = if figure.heat_map.is_some() {
        1
    } else {
        LINE_WIDTH
    };
    let pen = colour.stroke_width(line_width * zoom);
    let marker_size = 4 * zoom as i32;

    let points: Vec<_> = series
        .points
        .iter()
        .map(|&point| figure.placed(point))
        .collect();
    for stroke in points.split(|(x, y)| !x.is_finite() || !y.is_finite()) {
        if stroke.is_empty() {
            continue;
        }
        match series.style {
            Style::Line => area.draw(&PathElement::new(stroke, pen))?,
            Style::Dashed => {
                let path = stroke.iter().copied();
                area.draw(&DashedPathElement::new(
                    path,
                    DASH_LENGTH * zoom,
                    DASH_GAP * zoom,
                    pen,
                ))?;
            }
            Style::Filled => {
                let (first_x, _) = stroke[0];
                let (last_x, _) = stroke[stroke.len() - 1];
                let outline = [stroke, &[(last_x, bottom), (first_x, bottom)]].concat();
                area.draw(&Polygon::new(outline, colour.mix(FILL_OPACITY)))?;
            }
            Style::Dots => {
                for &point in stroke {
                    area.draw(&Circle::new(point, marker_size - 1, colour.filled()))?;
                }
            }
            Style::Specks => {
                let fill = colour.mix(SPECK_OPACITY).filled();
                for &point in stroke {
                    area.draw(&Circle::new(point, SPECK_RADIUS * zoom, fill))?;
                }
            }
            Style::Rings => {
                let pen = colour.stroke_width(LINE_WIDTH * zoom);
                for &point in stroke {
                    area.draw(&Circle::new(point, RING_RADIUS * zoom, pen))?;
                }
            }
            Style::UpperBounds => {
                let corners = [(-marker_size, 0), (marker_size, 0), (0, 2 * marker_size)];
                for &point in stroke {
                    area.draw(&(EmptyElement::at(point) + Polygon::new(corners, colour)))?;
                }
            }
        }
    }
    Ok(())
}

fn rgb_of(colour: Colour) -> RGBColor {
    match colour {
        Colour::Black => BLACK,
        Colour::Palette(index) => PALETTE[index % PALETTE.len()],
    }
}

/// Text as a figure can hold it. The backend escapes markup; control characters are not XML.
fn printable(text: &str, most_characters: usize) -> String {
    let mut kept = String::new();
    for (index, character) in text.chars().enumerate() {
        if index == most_characters {
            kept.push('\u{2026}');
            break;
        }
        let is_forbidden = character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}');
        kept.push(if is_forbidden { ' ' } else { character });
    }
    kept
}

/// A tick's label, without the digits that rounding adds.
fn tick_label(value: &f64) -> String {
    let rounded: f64 = format!("{value:.9e}").parse().unwrap_or(*value);
    if rounded.abs() < 1e-14 {
        "0".into()
    } else if (1e-4..1e6).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// On a logarithmic axis only the powers of ten are labelled.
fn decade_label(exponent: &f64) -> String {
    if (exponent - exponent.round()).abs() < 1e-6 {
        format!("1e{}", exponent.round() as i32)
    } else {
        String::new()
    }
}
