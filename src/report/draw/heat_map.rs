//! A heat map's cells and its colour bar, each as one bitmap.

use super::{Drawn, FONT, LABEL_FONT_SIZE, X_AXIS_HEIGHT, Y_AXIS_WIDTH, tick_label};
use crate::report::figure::HeatMap;
use plotters::coord::Shift;
use plotters::element::BitMapElement;
use plotters::prelude::*;

pub fn draw_cells<B: DrawingBackend>(area: &DrawingArea<B, Shift>, map: &HeatMap) -> Drawn<B> {
    let rows = map.values.len() / map.columns;
    paint(area, map, |across, up| {
        let row = (up * rows as f64) as usize;
        let column = (across * map.columns as f64) as usize;
        map.values[row * map.columns + column]
    })
}

pub fn draw_colour_bar<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    map: &HeatMap,
    zoom: u32,
) -> Drawn<B> {
    let scale = map.scale;
    let mut bar = ChartBuilder::on(area)
        .margin_top(8 * zoom)
        .margin_bottom((8 + X_AXIS_HEIGHT) * zoom)
        .margin_right(6 * zoom)
        .right_y_label_area_size(Y_AXIS_WIDTH * zoom)
        .build_cartesian_2d(0.0..1.0, scale.low..scale.high)?;
    let strip = bar.plotting_area().strip_coord_spec();
    paint(&strip, map, |_, up| scale.low + up * scale.length())?;
    bar.configure_mesh()
        .disable_mesh()
        // By default they are a share of the bar's width, which leaves the numbers no room.
        .set_all_tick_mark_size(3 * zoom)
        .y_labels(7)
        .y_label_formatter(&tick_label)
        .y_desc(map.label)
        .label_style((FONT, LABEL_FONT_SIZE * zoom))
        .axis_desc_style((FONT, LABEL_FONT_SIZE * zoom))
        .draw()
}

/// Fills an area with the colour of `value_at(across, up)`, both from 0 to 1.
fn paint<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    map: &HeatMap,
    value_at: impl Fn(f64, f64) -> f64,
) -> Drawn<B> {
    let (width, height) = area.dim_in_pixel();
    let mut rgb = Vec::with_capacity((3 * width * height) as usize);
    for row in 0..height {
        // A bitmap starts at the top. Each pixel takes the value at its centre.
        let up = 1.0 - (f64::from(row) + 0.5) / f64::from(height);
        for column in 0..width {
            let across = (f64::from(column) + 0.5) / f64::from(width);
            rgb.extend(colour_of(map, value_at(across, up)));
        }
    }
    let bitmap: Option<BitMapElement<_>> =
        BitMapElement::with_owned_buffer((0, 0), (width, height), rgb);
    if let Some(bitmap) = bitmap {
        area.draw(&bitmap)?;
    }
    Ok(())
}

fn colour_of(map: &HeatMap, value: f64) -> [u8; 3] {
    const WHITE_RGB: [u8; 3] = [255; 3];

    let level = (value - map.scale.low) / map.scale.length();
    if !level.is_finite() {
        WHITE_RGB
    } else if map.is_signed {
        // Without the darkest tenth at each end, where black contours would not show.
        colorous::RED_BLUE
            .eval_continuous(0.1 + 0.8 * level)
            .into_array()
    } else {
        colorous::VIRIDIS.eval_continuous(level).into_array()
    }
}
