//! The law of the serving satellite within one shell.
//!
//! Its density is any one satellite's, times a *weight*: the shell's number of satellites times the
//! chance that one at that range is chosen. For one shell and random selection the weight is
//! p_a / p_sat, so that dividing by the availability leaves the 1 / p_sat of the paper's Theorems
//! 3 to 5.

use super::crossings::{Crossings, FIRST_ARC_END, SECOND_ARC_END};
use super::pass::Pass;
use super::quadrature::{LONG, Node, SHORT, intervals};
use super::shell_view::ShellView;
use super::uniform;
use crate::math::solve::bisect;
use crate::math::stats::spaced;

/// Events rarer than exp(-this) are left out.
const NEGLIGIBLE: f64 = 40.0;
/// Entries in the tables of weights of all shells together, and the fewest in one.
const TABLE_ENTRIES: usize = 4096;
const FEWEST_TABLE_ENTRIES: usize = 256;
/// Integrals are split at the corners of this many shells; those of emptier ones are slight.
const SHELLS_WITH_CORNERS: usize = 6;

/// ln P(no satellite does what each of its shell does with `probability`). The satellites are
/// independent, so this is the sum of N ln(1 - p). One satellite of `own_shell` is left out.
fn log_chance_of_none(
    views: &[ShellView],
    own_shell: Option<usize>,
    probability: impl Fn(&ShellView) -> f64,
) -> f64 {
    let of_shell = |(index, view): (usize, &ShellView)| {
        let mut satellites = view.shell.satellites;
        if own_shell == Some(index) {
            satellites -= 1;
        }
        satellites as f64 * (-probability(view)).ln_1p()
    };
    views.iter().enumerate().map(of_shell).sum()
}

/// ln P(no satellite is in view within `range_m`), leaving out one of `own_shell`.
fn log_none_within(views: &[ShellView], own_shell: Option<usize>, range_m: f64) -> f64 {
    log_chance_of_none(views, own_shell, |view| view.probability_within(range_m))
}

/// The chance that some satellite is in view within `range_m`. At infinity it is the paper's
/// p_a = 1 - (1 - p_sat)^N (Section IV-A).
pub fn any_within(views: &[ShellView], range_m: f64) -> f64 {
    -log_none_within(views, None, range_m).exp_m1()
}

/// ln(weight) at equal steps of sqrt(range^2 - least range^2). Against that it is nearly a parabola,
/// and it has no cusp where the orbits crowd overhead.
struct WeightTable {
    first_square_m2: f64,
    last_square_m2: f64,
    log_weights: Vec<f64>,
}

impl WeightTable {
    /// Follows the parabola through the three nearest entries, and holds the end values beyond the
    /// ends.
    fn log_weight(&self, range_m: f64) -> f64 {
        let steps = self.log_weights.len() - 1;
        let span_m2 = self.last_square_m2 - self.first_square_m2;
        let share = (range_m * range_m - self.first_square_m2) / span_m2;
        let position = share.clamp(0.0, 1.0).sqrt() * steps as f64;
        let nearest = ((position + 0.5) as usize).clamp(1, steps - 1);
        let [before, at, after] =
            [nearest - 1, nearest, nearest + 1].map(|it| self.log_weights[it]);
        let offset = position - nearest as f64;
        at + 0.5 * offset * (after - before + offset * (after - 2.0 * at + before))
    }

    fn is_inside(&self, range_m: f64) -> bool {
        let square_m2 = range_m.powi(2);
        self.first_square_m2 < square_m2 && square_m2 < self.last_square_m2
    }
}

enum Weight {
    /// Under random selection.
    Constant(f64),
    /// Under nearest selection.
    ByRange(WeightTable),
}

/// One node of a quadrature rule for the serving satellite.
pub struct Outcome {
    pub probability: f64,
    pub range_m: f64,
    pub doppler_hz: f64,
}

pub struct ServingShell {
    pub view: ShellView,
    /// Beyond this central angle a satellite is never chosen.
    reach_rad: f64,
    weight: Weight,
    /// Ranges at which the weight has a corner, because a shell comes into reach or ends.
    corners_m: Vec<f64>,
}

impl ServingShell {
    /// With K others in view the chance is 1 / (1 + K), the integral of (1 - t)^K over t in 0..1.
    /// The mean of (1 - t)^K is the product of 1 - t p_sat over the other satellites.
    pub fn at_random(views: &[ShellView]) -> Vec<Self> {
        // That product is below exp(-t E[K]), so the integral can stop where this is negligible.
        // E[K] lacks the satellite's own p_sat, which is at most a half.
        let mean_visible: f64 = views.iter().map(ShellView::mean_visible).sum();
        let mean_others = mean_visible - 0.5;
        let last_t = NEGLIGIBLE / mean_others.max(NEGLIGIBLE);

        let mut shells = vec![];
        for (index, view) in views.iter().enumerate() {
            let chance = LONG.integrate(0.0, last_t, |t| {
                log_chance_of_none(views, Some(index), |other| t * other.visible_probability).exp()
            });
            let log_weight = (view.shell.satellites as f64 * chance).ln();
            shells.push(Self {
                view: view.clone(),
                reach_rad: view.cap_rad,
                weight: Weight::Constant(log_weight.exp()),
                corners_m: vec![],
            });
        }
        shells
    }

    /// The chance is that of no other being in view and nearer.
    pub fn nearest(views: &[ShellView]) -> Vec<Self> {
        let reach_m = reach_of_nearest_m(views);
        let all_corners_m = corners_m(views);
        let entries = (TABLE_ENTRIES / views.len()).max(FEWEST_TABLE_ENTRIES);

        let mut shells = vec![];
        for (index, view) in views.iter().enumerate() {
            let can_serve = view.probability_within(reach_m) > 0.0;
            if !can_serve {
                continue;
            }
            let reach_rad = view.central_angle_rad(reach_m);
            let first_square_m2 = view.min_range_m.powi(2);
            let last_square_m2 = view.range_m(reach_rad).powi(2);
            let log_satellites = (view.shell.satellites as f64).ln();
            let log_weight = |share: f64| {
                let square_m2 =
                    first_square_m2 + share * share * (last_square_m2 - first_square_m2);
                log_satellites + log_none_within(views, Some(index), square_m2.sqrt())
            };
            let table = WeightTable {
                first_square_m2,
                last_square_m2,
                log_weights: spaced(0.0, 1.0, entries)
                    .into_iter()
                    .map(log_weight)
                    .collect(),
            };

            let mut corners_m = all_corners_m.clone();
            corners_m.retain(|&range_m| table.is_inside(range_m));
            shells.push(Self {
                view: view.clone(),
                reach_rad,
                weight: Weight::ByRange(table),
                corners_m,
            });
        }
        shells
    }

    pub fn weight(&self, range_m: f64) -> f64 {
        match &self.weight {
            Weight::Constant(weight) => *weight,
            Weight::ByRange(table) => table.log_weight(range_m).exp(),
        }
    }

    pub fn reach_rad(&self) -> f64 {
        self.reach_rad
    }

    pub fn has_constant_weight(&self) -> bool {
        matches!(self.weight, Weight::Constant(_))
    }

    /// The orbits on which a satellite can serve; nothing for a uniform shell.
    pub fn crossings(&self) -> Option<Crossings<'_>> {
        Crossings::new(&self.view, self.reach_rad)
    }

    /// The orbits on which a satellite can serve from within `range_m`.
    pub fn crossings_within(&self, range_m: f64) -> Option<Crossings<'_>> {
        let cap_rad = self.view.central_angle_rad(range_m).min(self.reach_rad);
        Crossings::new(&self.view, cap_rad)
    }

    /// Rising central angles, from 0 to as far as a satellite can serve from within `range_m`,
    /// between which the weight is smooth.
    pub fn smooth_spans_rad(&self, range_m: f64) -> Vec<f64> {
        let edge_rad = self.view.central_angle_rad(range_m).min(self.reach_rad);
        let mut cuts_rad = vec![0.0, edge_rad];
        for &corner_m in &self.corners_m {
            cuts_rad.push(self.view.central_angle_rad(corner_m).min(edge_rad));
        }
        cuts_rad.sort_by(f64::total_cmp);
        cuts_rad.dedup();
        cuts_rad
    }

    /// A rule for u from `low` to `high`, split at the closest approach and at each corner.
    fn nodes_along(&self, pass: &Pass, low: f64, high: f64) -> Vec<Node> {
        let mut cuts = vec![low, high];
        for u in pass.angles_at(&self.corners_m).chain([0.0]) {
            if (low..high).contains(&u) {
                cuts.push(u);
            }
        }
        cuts.sort_by(f64::total_cmp);
        intervals(&cuts)
            .flat_map(|(from, to)| SHORT.over(from, to))
            .collect()
    }

    /// The integral of the weight over u from `low` to `high`.
    pub fn weight_along(&self, pass: &Pass, low: f64, high: f64) -> f64 {
        if let Weight::Constant(weight) = self.weight {
            return weight * (high - low);
        }
        self.nodes_along(pass, low, high)
            .into_iter()
            .map(|node| node.weight * self.weight(pass.range_m(node.at)))
            .sum()
    }

    /// The product of a rule over the passes and a rule along each.
    pub fn outcomes(&self) -> Vec<Outcome> {
        let Some(crossings) = self.crossings() else {
            return uniform::outcomes(self);
        };
        let first_arc = LONG.over(0.0, FIRST_ARC_END);
        let second_arc = LONG.over(FIRST_ARC_END, SECOND_ARC_END);
        let mut outcomes = vec![];
        for x in first_arc.chain(second_arc) {
            let pass = crossings.pass(x.at);
            for u in self.nodes_along(&pass, -pass.half_length_rad, pass.half_length_rad) {
                let range_m = pass.range_m(u.at);
                outcomes.push(Outcome {
                    probability: x.weight * u.weight * pass.density * self.weight(range_m),
                    range_m,
                    doppler_hz: pass.doppler_hz(u.at),
                });
            }
        }
        outcomes
    }
}

/// The range beyond which the nearest satellite is all but never found.
fn reach_of_nearest_m(views: &[ShellView]) -> f64 {
    /// Narrows a thousand kilometres to a micrometre.
    const HALVINGS: usize = 40;

    let max_ranges_m = views.iter().map(|view| view.max_range_m);
    let farthest_m = max_ranges_m.fold(0.0, f64::max);
    let is_beyond = |range_m| log_none_within(views, None, range_m) < -NEGLIGIBLE;
    bisect(0.0, farthest_m, HALVINGS, is_beyond)
}

/// The ranges at which the fullest shells begin and end.
fn corners_m(views: &[ShellView]) -> Vec<f64> {
    let mut fullest_first: Vec<&ShellView> = views.iter().collect();
    fullest_first.sort_by(|a, b| b.mean_visible().total_cmp(&a.mean_visible()));
    fullest_first
        .iter()
        .take(SHELLS_WITH_CORNERS)
        .flat_map(|view| [view.min_range_m, view.max_range_m])
        .collect()
}
