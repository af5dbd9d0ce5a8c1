//! `sgp run --plot`.

use crate::support::{Desk, SGP, assert_is_xml};

#[test]
fn every_kind_of_solution_and_ending_gives_a_picture() {
    let desk = Desk::new(SGP);
    desk.write("huge.csv", "1e308,1e308\n1e308,1e308\n");
    for (arguments, code, mark) in [
        ("paper-sdd -p n=5", 0, "<image"),
        ("portfolio", 0, "<rect"),
        ("tomography", 0, "<image"),
        ("poisson-deblur --max-iter 2", 1, "<image"),
        ("least-squares --max-iter 0", 1, "<rect"),
        ("portfolio -d covariance=huge.csv --set box(lower=1)", 1, "<rect"),
    ] {
        desk.json(&format!("run {arguments} --plot run.svg"), code);
        let picture = desk.read("run.svg");
        assert_is_xml(&picture, "Iteration");
        assert!(picture.contains(mark) && !picture.contains("\"NaN"), "{arguments}");
    }
    desk.refuses("run portfolio --plot run.docx", "svg");
}

#[test]
fn bars_carry_the_labels_of_the_data_as_text() {
    let desk = Desk::new(SGP);
    desk.write("covariance.csv", ",R&D,<b>\nR&D,1,0\n<b>,0,2\n");
    desk.json("run portfolio -d covariance=covariance.csv --plot run.svg", 0);
    ["R&D", "<b>"].into_iter().for_each(|label| assert_is_xml(&desk.read("run.svg"), label));
}
