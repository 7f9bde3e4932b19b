//! What a figure shows, apart from how it is drawn.

/// Pairs of x and y.
pub type Points = Vec<(f64, f64)>;

/// The units that figures and tables show, in SI units.
pub const MILLISECOND: f64 = 1e-3;
pub const MICROSECOND: f64 = 1e-6;
pub const KILOHERTZ: f64 = 1e3;
pub const MEGAHERTZ: f64 = 1e6;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Line,
    Dashed,
    /// A pale area under the line.
    Filled,
    Dots,
    /// Small pale dots, for a cloud of many.
    Specks,
    /// Circles that leave what they mark in view.
    Rings,
    /// Triangles that point down: the value is at most this.
    UpperBounds,
}

#[derive(Clone, Copy)]
pub enum Colour {
    Black,
    /// An index into the palette, which repeats.
    Palette(usize),
}

impl Colour {
    pub const PALETTE_SIZE: usize = 7;

    pub fn is_repeated(self) -> bool {
        matches!(self, Self::Palette(index) if index >= Self::PALETTE_SIZE)
    }
}

/// A NaN in `points` lifts the pen.
pub struct Series {
    pub label: String,
    pub style: Style,
    pub colour: Colour,
    pub points: Points,
}

/// The two ends of an axis or of a colour scale.
#[derive(Clone, Copy)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// A span that holds all the values, and that has a length even if they have no spread.
    pub fn around(values: impl Iterator<Item = f64>) -> Self {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for value in values {
            low = low.min(value);
            high = high.max(value);
        }
        let is_empty = low > high;
        if is_empty {
            return Self::new(0.0, 1.0);
        }
        let is_one_value = high - low <= 1e-9 * high.abs();
        if is_one_value {
            low -= 0.1 * low.abs().max(1.0);
            high += 0.1 * high.abs().max(1.0);
        }
        Self { low, high }
    }

    pub fn length(self) -> f64 {
        self.high - self.low
    }

    /// Longer at each end by a share of its length. One that starts at 0 still starts there.
    fn padded(self, share: f64) -> Self {
        let margin = share * self.length();
        let low = if self.low == 0.0 {
            0.0
        } else {
            self.low - margin
        };
        Self::new(low, self.high + margin)
    }
}

/// Cells that fill the axes, `[y][x]` from the bottom left. NaN is left white.
pub struct HeatMap {
    pub values: Vec<f64>,
    pub columns: usize,
    pub scale: Span,
    pub label: &'static str,
    /// Whether the scale runs from negative through zero to positive.
    pub is_signed: bool,
}

#[derive(Default)]
pub struct Figure {
    /// What its files are called, without their number and extension.
    pub stem: String,
    pub title: String,
    /// The files that it shows, so that a saved copy still says.
    pub source: String,
    pub x_label: String,
    pub y_label: String,
    /// By default the ranges fit the series.
    pub x_range: Option<Span>,
    pub y_range: Option<Span>,
    pub log_y: bool,
    /// One unit is as long on both axes.
    pub is_square: bool,
    /// Rings of elevation and spokes of azimuth stand in for the axes.
    pub is_sky: bool,
    pub series: Vec<Series>,
    pub heat_map: Option<HeatMap>,
}

impl Figure {
    pub fn new(stem: &str, title: impl Into<String>, x_label: &str, y_label: &str) -> Self {
        Self {
            stem: stem.into(),
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            ..Self::default()
        }
    }

    /// An empty label keeps the series out of the legend.
    pub fn add(
        &mut self,
        label: impl Into<String>,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) {
        self.series.push(Series {
            label: label.into(),
            style,
            colour,
            points: points.into_iter().collect(),
        });
    }

    /// A point as it is placed: in decades on a logarithmic axis.
    pub fn placed(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (x, if self.log_y { y.log10() } else { y })
    }

    /// The points of all series that can be drawn, as they are placed.
    fn drawn_points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.series
            .iter()
            .flat_map(|series| &series.points)
            .map(|&point| self.placed(point))
            .filter(|(x, y)| x.is_finite() && y.is_finite())
    }

    pub fn x_span(&self) -> Span {
        if let Some(range) = self.x_range {
            return range;
        }
        Span::around(self.drawn_points().map(|(x, _)| x)).padded(0.02)
    }

    /// In whole decades on a logarithmic axis.
    pub fn y_span(&self) -> Span {
        if let Some(range) = self.y_range {
            return range;
        }
        let span = Span::around(self.drawn_points().map(|(_, y)| y));
        if self.log_y {
            Span::new(span.low.floor(), span.high.ceil())
        } else {
            span.padded(0.05)
        }
    }

    /// The same figure with a y axis that starts at 0.
    pub fn with_y_from_zero(self) -> Self {
        Self {
            y_range: Some(Span::new(0.0, self.y_span().high)),
            ..self
        }
    }
}
