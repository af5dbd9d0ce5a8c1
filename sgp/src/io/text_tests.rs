//! Text and workbooks that could be read in more than one way.

use std::io::Write;

use nalgebra::DMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rust_xlsxwriter::{Formula, Workbook};

use super::{ArrayFile, Warnings, read};
use crate::Array;
use crate::model::summary::IntoOutput;
use crate::parts::entry::Gaps;

fn read_as(name: &str, bytes: impl AsRef<[u8]>, gaps: Gaps) -> Result<(Array, Warnings), String> {
    let (folder, mut warnings) = (tempfile::tempdir().unwrap(), Warnings::new());
    std::fs::write(folder.path().join(name.split(':').next().unwrap()), bytes).unwrap();
    let array = read(&folder.path().join(name), gaps, &mut warnings).map_err(|error| error.to_string())?;
    Ok((array, warnings))
}

/// The rows as `1 2; 3 4`, and then any warnings or the error.
fn outcome(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let (array, warnings) = match read_as(name, bytes, Gaps::Kept) {
        Ok(found) => found,
        Err(error) => return format!("error: {error}"),
    };
    let rows =
        array.dense().row_iter().map(|row| row.iter().map(f64::to_string).collect::<Vec<_>>().join(" "));
    rows.chain(warnings).collect::<Vec<_>>().join("; ")
}

#[track_caller]
fn assert_says(outcome: &str, start: &str, words: &str) {
    assert!(outcome.starts_with(start) && outcome.contains(words), "{outcome}");
}

#[test]
fn a_separator_wins_over_the_spaces_in_labels() {
    for separator in ["\t", ",", ", ", ",\t", ";", "; ", " ; ", "|", " | "] {
        for labels in
            [["Sample 1", "Sample 2"], ["1 Jan 2024", "1 Feb 2024"], ["S&P 500", "Gold"], ["a 1 2", "b 3 4"]]
        {
            for head in ["", "name@x@y\n", "@Q 1@Q 2\n", "Run 7\n\nthe name@x@y\n"] {
                let text = format!("{head}{}@1.5@0\n{}@4@2\n", labels[0], labels[1]).replace('@', separator);
                assert_eq!(outcome("t.txt", &text), "1.5 0; 4 2", "{text}");
                assert_eq!(read_as("t.txt", &text, Gaps::Refused).unwrap().0.row_labels().unwrap(), labels);
            }
        }
    }
}

#[test]
fn each_table_is_cut_where_its_author_meant() {
    for (text, expected) in [
        ("\tA\tB\tC\nviewer 1\t1\t\t3\nviewer 2\t\t4\t6\n", "1 NaN 3; NaN 4 6"),
        ("viewer 1\t1\t\t3\nviewer 2\t7\t8\t\n", "1 NaN 3; 7 8 NaN"),
        ("month\tx\n2024 1\t5\n2024 2\t6\n", "5; 6"),
        ("1,2,3-triol\t5\n1,2,4-triol\t6\n", "5; 6"),
        ("\tname\tx\n0\tSample 1\t5\n1\tSample 2\t6\n", "5; 6"),
        ("1 2\t3\n4 5\t6\n", "1 2 3; 4 5 6"),
        ("a b\tc\n1 2\t3\n4 5\t6\n", "1 2 3; 4 5 6"),
        ("\t1 2 3\n\t4 5 6\n", "1 2 3; 4 5 6"),
        ("1 2 3\n4\t5\t6\n", "1 2 3; 4 5 6"),
        ("a\t1 2\nb\t3 4\n", "1 2; 3 4"),
        ("a 1\t2\nb\t3\t4\n", "1 2; 3 4"),
        ("1,5 2,5\n3,5 4,5\n", "1.5 2.5; 3.5 4.5"),
        ("a 1,5 2,5\nb 3,5 4,5\n", "1.5 2.5; 3.5 4.5"),
        ("a,b 1 2\nc,d 3 4\n", "1 2; 3 4"),
        ("name\tx\na\t1 250\nb\t2 500\n", "1250; 2500"),
    ] {
        assert_eq!(outcome("t.txt", text), expected, "{text}");
    }
    assert_says(&outcome("t.txt", "a\t1 250\nb\t2 500\n"), "1250; 2500", "`1 250` is taken as one number");
    assert_says(&outcome("t.csv", "x,y,name\n1.5,2,S 1\n,4,S 2\n"), "error", "`S 1` is not a number");
    assert_says(&outcome("t.txt", "S 1\t1\t2\nS 2\t3\toops\n"), "error", "line 2, column 3: `oops`");
}

#[test]
fn quotes_count_after_a_comma_and_a_space() {
    let text = "\"\", \"Rome, Italy\", \"a \"\"b\"\"\"\r\n\"p\", 1, \"2\"\r\n\"q\", 3, 4\r\n";
    let array = read_as("t.csv", text, Gaps::Refused).unwrap().0;
    assert_eq!(array.column_labels().unwrap(), ["Rome, Italy", "a \"b\""]);
    assert_eq!(array.entries(), [1.0, 3.0, 2.0, 4.0]);
}

#[test]
fn quotes_make_a_header_only_where_data_would_not_have_them() {
    assert_says(&outcome("t.csv", "\"7\",\"5\"\n1,2\n"), "1 2; ", "taken as a header");
    assert_eq!(outcome("t.csv", "\"7\",\"5\"\n\"1\",\"2\"\n"), "7 5; 1 2");
    assert_eq!(outcome("t.csv", "\"1,250.5\",\"2,500\"\n1,2\n"), "1250.5 2500; 1 2");
}

#[test]
fn times_of_day_are_not_libsvm() {
    for text in ["1\t09:30\n2\t10:45\n", "1\t10:45\n2\t09:30\n", "1\t10:45\n2\t11:05\n"] {
        assert_says(&outcome("t.dat", text), "error", "is not a number");
    }
    assert_says(&outcome("t.dat", "1 1:2\n".repeat(200) + "1 09:30\n"), "error", "`09:30`");
    assert_eq!(outcome("t.csv", "20240101 10:45,1.5\n20240101 11:45,2\n"), "1.5; 2");
    assert_says(&outcome("t.txt", "1 1:30\n"), "1 30; ", "LIBSVM");
    for name in ["t.csv", "t.TSV", "t.csv.gz"] {
        assert_says(&outcome(name, "1 1:0.5\n"), "1 0.5; ", "LIBSVM");
    }
    assert_eq!([outcome("t.txt", "1 1:0.5\n"), outcome("t.libsvm", "1 1:30\n")], ["1 0.5", "1 30"]);
}

#[test]
fn octaves_text_is_read_by_its_types() {
    let saved = |body: &str| format!("# Created by Octave 9.2.0\n# name: A\n# type: {body}\n\n\n");
    for (body, expected) in [
        ("scalar\n2.5", "2.5"),
        ("global matrix\n# rows: 2\n# columns: 3\n 0 1 2\n 0.5 NA -Inf", "0 1 2; 0.5 NaN -inf"),
        ("int32 matrix\n# ndims: 2\n 2 2\n 1\n 2\n 3\n 4", "1 3; 2 4"),
        ("diagonal matrix\n# rows: 2\n# columns: 3\n1\n4", "1 0 0; 0 4 0"),
        ("sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 2\n2 1 5\n2 2 6", "0 0; 5 6"),
    ] {
        assert_eq!([outcome("a.mat", saved(body)), outcome("a.txt", saved(body))], [expected; 2]);
    }
    for (body, cause) in [
        ("double_range\n# base, limit, increment\n1 5 1", "`double_range`"),
        ("complex matrix\n# rows: 1\n# columns: 1\n (1,2)", "`complex matrix`"),
        ("matrix\n# ndims: 3\n 1 1 2\n 1\n 2", "3 dimensions"),
        ("matrix\n# rows: 2\n# columns: 2\n 1 2", "cut short"),
        ("matrix\n# rows: 1\n# columns: 2\n 1 x", "`x`"),
        ("sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 2\n0 1 5", "do not fit"),
    ] {
        assert_says(&outcome("a.mat", saved(body)), "error", cause);
    }
    let several = saved(
        "scalar\n1\n# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 1\n# name: inner\n# type: scalar\n2\n\
         # name: B\n# type: scalar\n3",
    );
    assert_says(&outcome("a.mat", &several), "error", "variables A, B;");
    assert_eq!(outcome("a.mat:B", &several), "3");
    assert_eq!(outcome("a.csv", "# name: prices\n# type: matrix\n1.5,2\n"), "1.5 2");
}

/// A workbook from rows of cells: text after `'`, a formula after `=` with any result after `→`, or else a number.
fn workbook(rows: &[&[&str]]) -> Vec<u8> {
    let mut book = Workbook::new();
    let sheet = book.add_worksheet();
    for (i, row) in (0..).zip(rows) {
        for (j, cell) in (0..).zip(*row) {
            match (cell.strip_prefix('\''), cell.split_once('→')) {
                (Some(text), _) => sheet.write_string(i, j, text),
                (_, Some((formula, result))) => {
                    sheet.write_formula(i, j, Formula::new(formula).set_result(result))
                }
                _ if cell.starts_with('=') => sheet.write_formula(i, j, *cell),
                _ => sheet.write_number(i, j, cell.parse::<f64>().unwrap()),
            }
            .unwrap();
        }
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn text_in_a_workbook_needs_a_known_decimal_mark() {
    let sheet = |first: &str, second: &str| outcome("t.xlsx", workbook(&[&["1.125", first], &["2", second]]));
    assert_says(&sheet("'1,250", "0.5"), "error", "row 1, column 2: the text `1,250`");
    assert_says(&sheet("'1.250", "3"), "1.125 1.25; 2 3; ", "taken to have decimals");
    assert_eq!(sheet("'1,250", "'0.5"), "1.125 1250; 2 0.5");
    assert_eq!(sheet("'1,250", "'0,5"), "1.125 1.25; 2 0.5");
    assert_eq!(outcome("t.xlsx", workbook(&[&["'", "'x"], &["'1,250", "1"], &["'2,500", "2"]])), "1; 2");
}

#[test]
fn a_formula_that_was_never_calculated_is_not_zero() {
    let sheet = |first: &str, second: &str| outcome("t.xlsx", workbook(&[&[first, "1"], &[second, "2"]]));
    assert_says(&sheet("=B1", "=B2"), "error", "row 1, column 1: its formula was never calculated");
    assert_says(&sheet("=B1→1", "=B2"), "1 1; 0 2; ", "row 2, column 1: its formula");
    assert_eq!(sheet("=B1→1", "0"), "1 1; 0 2");
}

#[test]
fn fortran_may_drop_the_letter_of_a_long_exponent() {
    let market = "%%MatrixMarket matrix array real general\n2 1\n0.2000-100\n-1.50+120\n";
    for text in ["0.2000-100\n-1.50+120\n", " .2000-100 -0.15+121\n", market] {
        assert_eq!(read_as("t.dat", text, Gaps::Refused).unwrap().0.entries(), [0.2e-100, -1.5e120]);
    }
    for cell in ["2.5-100", "10.25-100", "0.25-10", "0.25-010", "0.25+999"] {
        assert_says(&outcome("t.csv", format!("1,2\n3,{cell}\n")), "error", cell);
    }
}

#[test]
fn zeros_may_follow_the_members_of_a_gzip() {
    let member = |text: &str| {
        let mut zipped = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipped.write_all(text.as_bytes()).unwrap();
        zipped.finish().unwrap()
    };
    for zeros in [0, 1, 20_000] {
        let bytes = [member("1.5,2\n"), vec![0; zeros], member("3,4\n"), vec![0; zeros]].concat();
        assert_eq!(outcome("t.csv.gz", &bytes), "1.5 2; 3 4");
        assert_says(&outcome("t.csv.gz", [&bytes[..], b"5,6\n"].concat()), "error", "other data");
        assert_says(&outcome("t.csv.gz", &bytes[..bytes.len() - zeros - 3]), "error", "unzipped");
    }
}

/// Labels that look like numbers, gaps, comments, formulas, times or several cells.
fn awkward_label() -> impl Strategy<Value = String> {
    let label = prop_oneof![
        "(Sample|Jan|S&P|row|[0-9]) [0-9]{1,4}(\\.5)?",
        "-?[0-9]{1,4}([.,:; ][0-9]{1,3}){0,2}%?",
        "NA|nan|TRUE|inf|id|index|#|#N/A|# a|% a|-|\\?|1e5|10Y|2024-01-31|1 2:3|\"a\"|a\nb|Zürich",
        "[ab12 ,;|\t\"#%=.:-]{1,6}",
    ];
    label
        .prop_map(|label| label.trim().to_owned())
        .prop_filter("a label holds something", |label| !label.is_empty())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn awkward_labels_round_trip_through_text(
        (rows, columns) in (1..4usize, 1..4usize),
        entries in prop::collection::vec(prop::sample::select(&[0.0, 1.0, -2.5, 1.125, 250.0, 2020.0, 1e300][..]), 9),
        labels in prop::collection::vec(awkward_label(), 6),
        has_row_labels: bool,
        name in "m\\.(csv|tsv|txt|dat|tsv\\.gz)",
    ) {
        let matrix = DMatrix::from_column_slice(rows, columns, &entries[..rows * columns]);
        let row_labels = has_row_labels.then_some(&labels[..rows]);
        let array = Array::from(&matrix).labelled(row_labels, Some(&labels[3..3 + columns])).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(name);
        ArrayFile::new(&path).unwrap().write("x", &(&array).into_output(), &mut Warnings::new()).unwrap();
        let back = read(&path, Gaps::Refused, &mut Warnings::new()).unwrap();
        prop_assert_eq!((back.dense(), back.labels()), (&matrix, array.labels()));
    }
}
