//! Error-rate curves.

use super::figure::{Figure, Style};
use super::page::Section;
use crate::sweep::{SweepPoint, numeric};
use crate::text::{Table, Text};
use crate::{Result, tables};

/// The points of a sweep's CSV file; nothing if the text is some other table.
pub fn read_csv(text: &Text) -> Result<Option<Vec<SweepPoint>>> {
    let Some(table) = Table::find(text, |name| name == "ber_high") else { return Ok(None) };
    let column =
        |name: &&str| table.column(name)?.ok_or_else(|| text.error(format!("the sweep lacks its column {name}")));
    let columns = SweepPoint::RESULTS.iter().map(column).collect::<Result<Vec<_>>>()?;
    let rows = table.rows().filter(|(_, cells)| !cells.as_ref().is_ok_and(|cells| cells.iter().all(String::is_empty)));
    let points = rows.take(crate::limits::SWEEP_POINTS).map(|(line, cells)| {
        let cells = cells.map_err(|why| text.error_at(line, why))?;
        let results = columns
            .iter()
            .map(|&index| table.number(&cells[index]).map_err(|why| text.error_at(line, why)))
            .collect::<Result<Vec<_>>>()?;
        let setting = |cell: &String| table.number(cell).map_or(cell.clone(), |number| number.to_string());
        let settings = table.header.iter().cloned().zip(cells.iter().map(setting)).take(columns[0]).collect();
        Ok(SweepPoint::from_results(settings, std::array::from_fn(|index| results[index])))
    });
    points.collect::<Result<_>>().map(Some)
}

/// The key along the x axis: a noise level if there is one, else the last that is a number.
fn axis_key(points: &[SweepPoint]) -> Option<&str> {
    let keys = points.first()?.settings.iter().enumerate();
    let numbers = keys.filter(|(index, _)| points.iter().all(|point| numeric(&point.settings[*index].1).is_some()));
    numbers.map(|(_, (key, _))| key.as_str()).max_by_key(|key| key.starts_with("noise."))
}

/// The points that share all their other settings, each group with its label and by rising x.
fn curves<'a>(
    file: Option<&str>,
    points: &'a [SweepPoint],
    axis: Option<&str>,
) -> Vec<(String, Vec<(f64, &'a SweepPoint)>)> {
    let mut curves: Vec<(String, Vec<_>)> = vec![];
    for (index, point) in points.iter().enumerate() {
        let (along, others): (Vec<_>, Vec<_>) = point.settings.iter().partition(|(key, _)| Some(key.as_str()) == axis);
        let named =
            others.into_iter().map(|(key, value)| format!("{} = {value}", key.rsplit('.').next().unwrap_or(key)));
        let label = file.map(String::from).into_iter().chain(named).collect::<Vec<_>>().join(", ");
        let place = (along.first().and_then(|(_, value)| numeric(value)).unwrap_or(index as f64), point);
        match curves.iter_mut().find(|(known, _)| *known == label) {
            Some((_, curve)) => curve.push(place),
            None => curves.push((label, vec![place])),
        }
    }
    curves.iter_mut().for_each(|(_, curve)| curve.sort_by(|a, b| a.0.total_cmp(&b.0)));
    curves
}

/// Sweeps along the same key share their figures; each also gets its table.
pub fn section(sweeps: &[(String, Vec<SweepPoint>)]) -> Vec<Section> {
    let mut axes = vec![];
    sweeps
        .iter()
        .map(|(_, points)| axis_key(points))
        .for_each(|axis| axes.extend((!axes.contains(&axis)).then_some(axis)));
    let mut figures = vec![];
    for axis in axes {
        let figure =
            |stem, title, y_label| Figure { log_y: true, ..Figure::new(stem, title, axis.unwrap_or("Point"), y_label) };
        let [mut ber, mut fer, mut evm] = [
            figure("ber", "Bit error rate", "BER"),
            figure("fer", "Frame error rate", "FER"),
            figure("evm", "Error vector magnitude", "EVM, RMS"),
        ];
        let alike = sweeps.iter().filter(|(_, points)| axis_key(points) == axis);
        for (colour, (label, curve)) in
            alike.flat_map(|(name, points)| curves((sweeps.len() > 1).then_some(name), points, axis)).enumerate()
        {
            let add = |figure: &mut Figure, interval: fn(&SweepPoint) -> [f64; 3]| {
                let values = || curve.iter().map(|(x, point)| (*x, interval(point)));
                figure.add(&label, Style::Line, Some(colour), values().map(|(x, [rate, ..])| (x, rate)));
                figure.add("", Style::Dots, Some(colour), values().map(|(x, [rate, ..])| (x, rate)));
                figure.add(
                    "",
                    Style::Line,
                    Some(colour),
                    values()
                        .filter(|(_, [rate, ..])| *rate > 0.0)
                        .flat_map(|(x, [_, low, high])| [(x, low), (x, high), (x, f64::NAN)]),
                );
                figure.add(
                    "",
                    Style::UpperBounds,
                    Some(colour),
                    values().filter(|(_, [rate, ..])| *rate == 0.0).map(|(x, [.., high])| (x, high)),
                );
            };
            add(&mut ber, |point| [point.ber, point.ber_low, point.ber_high]);
            add(&mut fer, |point| [point.fer, point.fer_low, point.fer_high]);
            add(&mut evm, |point| [point.evm, f64::NAN, f64::NAN]);
        }
        for figure in [&mut ber, &mut fer] {
            if figure.series.iter().any(|series| series.style == Style::UpperBounds && !series.points.is_empty()) {
                figure.add("no errors: upper bound", Style::UpperBounds, None, []);
            }
        }
        figures.extend([ber, fer]);
        figures
            .extend(evm.series.iter().flat_map(|series| &series.points).any(|(_, value)| *value > 0.0).then_some(evm));
    }
    let notes = vec![
        "Bars are 95 % intervals. A triangle is the upper bound of a point without errors, which counts each frame as \
         one trial."
            .into(),
    ];
    let plots =
        (!sweeps.is_empty()).then(|| Section { heading: "Error rates".into(), notes, figures, ..Section::default() });
    plots
        .into_iter()
        .chain(sweeps.iter().map(|(name, points)| Section {
            heading: name.clone(),
            table: tables::sweep(points),
            ..Section::default()
        }))
        .collect()
}
