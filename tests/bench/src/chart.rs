// SPDX-License-Identifier: GPL-2.0

//! Draws the gain over isofs in time and in requests, as bars on logarithmic scales.

use crate::{
    report::{figure, Row},
    sample::Summary,
    workload::Driver,
};

const LABEL_WIDTH: f64 = 140.0;
const PANEL_WIDTH: f64 = 380.0;
/// Room at each side of a panel for the figure at the end of a bar.
const PANEL_MARGIN: f64 = 42.0;
const TOP: f64 = 76.0;
const ROW_HEIGHT: f64 = 28.0;
const BAR_HEIGHT: f64 = 11.0;
const SERIES: [(Driver, &str); 2] = [(Driver::Rrfs, "#c8501e"), (Driver::Erofs, "#7f9db9")];

fn text(x: f64, y: f64, anchor: &str, size: u8, content: &str) -> String {
    format!(
        "<text x='{x:.1}' y='{y:.1}' text-anchor='{anchor}' font-size='{size}'>{content}</text>\n"
    )
}

fn rectangle(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!(
        "<rect x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}' fill='{colour}'/>\n"
    )
}

fn top_of(row: usize) -> f64 {
    TOP + row as f64 * ROW_HEIGHT
}

pub fn draw(rows: &[Row]) -> String {
    let has_isofs = |row: &&Row| row.summaries[Driver::Isofs as usize].is_some();
    let rows: Vec<_> = rows.iter().filter(has_isofs).collect();
    let (width, height) = (LABEL_WIDTH + 2.0 * PANEL_WIDTH, top_of(rows.len()) + 10.0);
    let mut svg = format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='sans-serif'>\n\
         <title>rrfs and EROFS against isofs</title>\n"
    );
    svg += &rectangle(0.0, 0.0, width, height, "#fff");
    for (index, (driver, colour)) in SERIES.into_iter().enumerate() {
        let y = 16.0 + index as f64 * 18.0;
        svg += &rectangle(12.0, y, 22.0, BAR_HEIGHT, colour);
        svg += &text(40.0, y + 10.0, "start", 13, driver.name());
    }
    for (index, row) in rows.iter().enumerate() {
        if index % 2 == 0 {
            svg += &rectangle(0.0, top_of(index), width, ROW_HEIGHT, "#f3f3f3");
        }
        svg += &text(12.0, top_of(index) + 18.0, "start", 13, row.workload.name);
    }
    svg += &panel(&rows, LABEL_WIDTH, "Times as fast as isofs", |s| {
        s.seconds.median
    });
    let left = LABEL_WIDTH + PANEL_WIDTH;
    svg += &panel(&rows, left, "Times fewer requests than isofs", |s| {
        s.requests
    });
    svg + "</svg>\n"
}

fn panel(rows: &[&Row], left: f64, title: &str, cost: fn(Summary) -> f64) -> String {
    let gain = |row: &Row, driver: Driver| {
        let cost = |driver: Driver| row.summaries[driver as usize].map(cost);
        Some(cost(Driver::Isofs)? / cost(driver)?).filter(|gain| gain.is_normal())
    };
    let gains = rows
        .iter()
        .flat_map(|row| SERIES.map(|(driver, _)| gain(row, driver)));
    let (least, most) = (gains.flatten().map(f64::log10))
        .fold((0.0_f64, 1.0_f64), |(least, most), x| {
            (least.min(x), most.max(x))
        });
    let scale = (PANEL_WIDTH - 2.0 * PANEL_MARGIN) / (most - least);
    let place = |gain: f64| left + PANEL_MARGIN + (gain.log10() - least) * scale;

    let mut svg = text(left + PANEL_WIDTH / 2.0, 36.0, "middle", 15, title);
    for power in least.ceil() as i32..=most.floor() as i32 {
        let tick = 10_f64.powi(power);
        let colour = if power == 0 { "#333" } else { "#ccc" };
        svg += &rectangle(
            place(tick) - 0.5,
            TOP,
            1.0,
            top_of(rows.len()) - TOP,
            colour,
        );
        svg += &text(place(tick), TOP - 8.0, "middle", 12, &format!("{tick}×"));
    }
    for (index, row) in rows.iter().enumerate() {
        for (slot, (driver, colour)) in SERIES.into_iter().enumerate() {
            let Some(gain) = gain(row, driver) else {
                continue;
            };
            let y = top_of(index) + 2.5 + slot as f64 * (BAR_HEIGHT + 1.0);
            let (origin, end) = (place(1.0), place(gain));
            svg += &rectangle(origin.min(end), y, (end - origin).abs(), BAR_HEIGHT, colour);
            let (x, anchor) = match gain {
                ..1.0 => (end - 4.0, "end"),
                _ => (end + 4.0, "start"),
            };
            svg += &text(x, y + 9.5, anchor, 11, &figure(gain));
        }
    }
    svg
}
