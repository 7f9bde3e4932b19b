//! Figures of the sky: visible satellites by latitude, and Doppler over the cap.

use crate::math::dsp::{argmax, phasor};
use crate::math::geometry::{Earth, LIGHT_SPEED_M_S, Motion, Site, Vector};
use crate::math::stats::{Axis, spaced};
use crate::report::figure::{Colour, Figure, HeatMap, KILOHERTZ, Points, Span, Style};
use crate::sampler::Shell;
use crate::support::text::brief;
use crate::theory::Analytic;
use contour::ContourBuilder;

/// Every half degree from pole to pole.
const LATITUDES: usize = 361;
/// Along each side of a map.
const MAP_CELLS: usize = 360;
/// Half the side of a map, in radii of the cap.
const MAP_REACH: f64 = 1.05;
/// Every 4 degrees around the edge of the cap.
const MASK_POINTS: usize = 91;
/// On each side of a Doppler shift of 0.
const MOST_CONTOURS: i32 = 6;
/// A contour has a point in every cell that it crosses. One in so many is enough to draw it.
const CONTOUR_STRIDE: usize = 6;

/// `drawn_mean` is what a run counted at the user's own latitude.
pub fn visible_by_latitude(theory: &Analytic, label: &str, drawn_mean: Option<f64>) -> Figure {
    let user = theory.model.user;
    let mask_deg = user.min_elevation_rad.to_degrees();
    let mut figure = Figure::new(
        "visible-by-latitude",
        format!("Satellites above {mask_deg:.1} degrees"),
        "User's latitude, degrees",
        "Mean number visible",
    );
    let curve = spaced(-90.0, 90.0, LATITUDES)
        .into_iter()
        .map(|latitude_deg| (latitude_deg, theory.mean_visible_at(latitude_deg)));
    figure.add(label, Style::Line, Colour::Black, curve);
    if let Some(mean) = drawn_mean {
        let point = (user.latitude_rad.to_degrees(), mean);
        figure.add("draws", Style::Dots, Colour::Palette(1), [point]);
    }
    figure.with_y_from_zero()
}

/// Which of the two orbits through a point a satellite is on.
#[derive(Clone, Copy)]
pub enum Heading {
    Ascending,
    Descending,
}

impl Heading {
    fn name(self) -> &'static str {
        match self {
            Self::Ascending => "ascending",
            Self::Descending => "descending",
        }
    }

    /// In a uniform shell a satellite may have any heading, so a map shows one of them.
    fn along_meridian(self) -> &'static str {
        match self {
            Self::Ascending => "heading due north",
            Self::Descending => "heading due south",
        }
    }

    fn northward_sign(self) -> f64 {
        match self {
            Self::Ascending => 1.0,
            Self::Descending => -1.0,
        }
    }
}

/// For the shell with most satellites in view, on a map centred on the user.
pub fn doppler_map(theory: &Analytic, heading: Heading) -> Figure {
    let model = &theory.model;
    let site = Site::new(model.user, Earth::Sphere);
    let shell_index = busiest_shell(theory, &site);
    let shell = &model.shells[shell_index];
    let cap_deg = shell.cap_angle_rad(&site).to_degrees();
    let field = DopplerField {
        site,
        shell,
        heading,
        cap_deg,
        spin_rad_s: model.spin_rad_s,
        carrier_hz: model.carrier_hz,
    };

    // The cells, row by row from the south-west.
    let axis = Axis {
        low: -MAP_REACH * cap_deg,
        high: MAP_REACH * cap_deg,
        bins: MAP_CELLS,
    };
    let centres_deg = axis.centres();
    let mut cells = vec![];
    for &north_deg in &centres_deg {
        for &east_deg in &centres_deg {
            cells.push(field.at(east_deg, north_deg));
        }
    }

    let shown = match shell.inclination_rad {
        Some(_) => heading.name(),
        None => heading.along_meridian(),
    };
    let mut title = format!("Doppler over the cap: {shown}");
    if model.shells.len() > 1 {
        title += &format!(", shell {shell_index}");
    }
    let mut figure = Figure::new(
        &format!("doppler-map-{}", heading.name()),
        title,
        "East of the user, degrees of arc",
        "North of the user, degrees of arc",
    );

    // The lines on the map. Its scale needs a length even where nothing moves.
    let largest_khz = (theory.max_doppler_hz() / KILOHERTZ).max(1e-9);
    let step_khz = contour_step(largest_khz);
    let label = format!("contours every {} kHz", brief(step_khz));
    let lines = contours(&field, axis, &cells, step_khz);
    figure.add(label, Style::Line, Colour::Black, lines);
    figure.add(
        "elevation mask",
        Style::Dashed,
        Colour::Black,
        circle(cap_deg),
    );
    figure.add("user", Style::Dots, Colour::Black, [(0.0, 0.0)]);

    let shown_khz = |cell: &Cell| {
        if cell.is_seen {
            cell.doppler_khz
        } else {
            f64::NAN
        }
    };
    let side = Span::new(axis.low, axis.high);
    Figure {
        x_range: Some(side),
        y_range: Some(side),
        is_square: true,
        heat_map: Some(HeatMap {
            values: cells.iter().map(shown_khz).collect(),
            columns: MAP_CELLS,
            scale: Span::new(-largest_khz, largest_khz),
            label: "Doppler, kHz",
            is_signed: true,
        }),
        ..figure
    }
}

/// The index of the shell with the most satellites in view on average.
fn busiest_shell(theory: &Analytic, site: &Site) -> usize {
    let mean_visible = |(index, shell): (usize, &Shell)| {
        let probability = theory.cap_probability(index, shell.cap_angle_rad(site));
        shell.satellites as f64 * probability.unwrap_or(0.0)
    };
    argmax(theory.model.shells.iter().enumerate().map(mean_visible))
}

/// The Doppler shift of a shell's satellite, as a function of the point that it is above.
struct DopplerField<'a> {
    site: Site,
    shell: &'a Shell,
    heading: Heading,
    cap_deg: f64,
    spin_rad_s: f64,
    carrier_hz: f64,
}

struct Cell {
    doppler_khz: f64,
    /// Whether the point is in the user's cap, and the shell's orbits reach it.
    is_seen: bool,
}

impl DopplerField<'_> {
    /// The arguments are degrees of arc from the user, on an azimuthal equidistant map.
    fn at(&self, east_deg: f64, north_deg: f64) -> Cell {
        let central_angle_deg = east_deg.hypot(north_deg);
        let distance_m = central_angle_deg.to_radians() * self.site.position.norm();
        let azimuth_rad = east_deg.atan2(north_deg);
        let up = self.site.displaced(distance_m, azimuth_rad).normalize();

        // The angular momentum about the pole is the same all along an orbit, so the eastward
        // share of the velocity is cos(inclination) / cos(latitude). Where that exceeds 1 no orbit
        // reaches. The satellite is then taken to head due east or west, so that contours run on.
        let eastward = match self.shell.inclination_rad {
            Some(inclination_rad) => inclination_rad.cos() / up.xy().norm(),
            None => 0.0,
        };
        let northward = (1.0 - eastward * eastward).max(0.0).sqrt() * self.heading.northward_sign();
        let east = Vector::z().cross(&up).normalize();
        let north = up.cross(&east);
        let along_track = east * eastward.clamp(-1.0, 1.0) + north * northward;
        let inertial = Motion {
            position: up * self.shell.radius_m,
            velocity: along_track * self.shell.speed_m_s,
            ..Motion::default()
        };

        // The shift is -(f_c / c) times the range rate, which is V in the paper's eq. (11).
        let earth_fixed = inertial.seen_spinning(self.spin_rad_s);
        let range_rate_m_s = earth_fixed.range_from(&self.site.position).rate_m_s;
        Cell {
            doppler_khz: -self.carrier_hz * range_rate_m_s / LIGHT_SPEED_M_S / KILOHERTZ,
            is_seen: eastward.abs() <= 1.0 && central_angle_deg <= self.cap_deg,
        }
    }
}

/// The smallest round step with which the contours reach `largest`.
fn contour_step(largest: f64) -> f64 {
    let most_steps = f64::from(MOST_CONTOURS);
    let decade = 10f64.powf((largest / most_steps).log10().floor());
    for digit in [1.0, 2.0, 5.0] {
        let step = digit * decade;
        if largest / step <= most_steps {
            return step;
        }
    }
    10.0 * decade
}

/// The lines of equal Doppler shift, where satellites are seen.
fn contours(field: &DopplerField, axis: Axis, cells: &[Cell], step_khz: f64) -> Points {
    const PEN_UP: (f64, f64) = (f64::NAN, f64::NAN);

    let dopplers_khz: Vec<_> = cells.iter().map(|cell| cell.doppler_khz).collect();
    let levels_khz: Vec<_> = (-MOST_CONTOURS..=MOST_CONTOURS)
        .map(|steps| f64::from(steps) * step_khz)
        .collect();
    let is_smoothed = true;
    let contours = ContourBuilder::new(MAP_CELLS, MAP_CELLS, is_smoothed)
        .x_origin(axis.low)
        .y_origin(axis.low)
        .x_step(axis.width())
        .y_step(axis.width())
        .lines(&dopplers_khz, &levels_khz)
        .unwrap_or_default();

    let mut points = vec![];
    for stroke in contours
        .iter()
        .flat_map(|contour| contour.geometry().iter())
    {
        for point in stroke.coords().step_by(CONTOUR_STRIDE) {
            let is_seen = field.at(point.x, point.y).is_seen;
            points.push(if is_seen { (point.x, point.y) } else { PEN_UP });
        }
        points.push(PEN_UP);
    }
    points
}

/// Around the origin.
fn circle(radius: f64) -> Points {
    spaced(0.0, 1.0, MASK_POINTS)
        .into_iter()
        .map(|turns| phasor(turns) * radius)
        .map(|point| (point.re, point.im))
        .collect()
}
