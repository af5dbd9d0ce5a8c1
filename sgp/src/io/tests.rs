//! Every format, through real files.

use std::io::Write;
use std::path::Path;

use nalgebra::DMatrix;
use nalgebra_sparse::CscMatrix;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::model::summary::IntoOutput;
use crate::parts::entry::Gaps;

fn read_as(name: &str, bytes: impl AsRef<[u8]>, gaps: Gaps) -> Result<(Array, Warnings), String> {
    let (folder, mut warnings) = (tempfile::tempdir().unwrap(), Warnings::new());
    std::fs::write(folder.path().join(name.split(':').next().unwrap()), bytes).unwrap();
    let array = read(&folder.path().join(name), gaps, &mut warnings).map_err(|error| error.to_string())?;
    Ok((array, warnings))
}

fn written(name: &str, output: impl IntoOutput) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    ArrayFile::new(&path).unwrap().write("x", &output.into_output(), &mut Warnings::new()).unwrap();
    std::fs::read(path).unwrap()
}

fn by_rows(array: &Array) -> Vec<f64> {
    array.dense().transpose().data.into()
}

fn zipped(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(format!("{name}.npy"), zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn one_table_reads_the_same_however_it_was_saved() {
    let utf16 =
        |text: &str| [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let texts = [
        "1.5,-2,0\n0.25,1250,7\n-3,4,0.5",
        "\u{feff}1.5, -2, 0,\r\n\r\n\"0.25\",\"1,250\",7,\r\n,,,\r\n−3,4,50%,\r\n",
        "# a, b\r1.5,-2,0\r# 9,9,9\r.25,1250.,7\r(3),$4,5D-1\r",
        "1.5,-2,0\r\r\n0.25,1250,7\r\r\n-3,4,0.5\r\r\n",
        "sep=;\n1,5;-2;0\n0,25;1.250;7\n-3;4;0,5\n",
        "1,5\t-2\t0\n0,25\t1 250\t7\n-3\t4\t0,5\n",
        "Results for run 7\n\n  1.5   -2  0\n 0.25 1250  7\n   -3    4 .5\n",
        "Figures,,,,\n,,,,\n,,x,y,z\n,New York,1.5,-2,0\n,Bern,0.25,1250,7\n,\"Rome, Italy\",-3,4,0.5\n",
        ",0,1,2\n7,1.5,-2,0\n3,0.25,1250,7\n5,-3,4,0.5\n",
        ",name,a,b,c\n0,p,1.5,-2,0\n1,q,0.25,1250,7\n2,r,-3,4,0.5\n",
        "Index,Bonds,Gold\n1.5,-2,0\n0.25,1250,7\n-3,4,0.5\n",
        "id,1M,3M,10Y\n17,1.5,-2,0\n4,0.25,1250,7\n9,-3,4,0.5\n",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2 0\n\"2\" 0.25 1250 7\n\"3\" -3 4 0.5\n",
        "date|a|b|c\n2024-01-01|1.5|-2|FALSE\n2024-01-02|0.25|1250|7\n2024-01-03|-3|4|0.5\n",
        ",2020,2021,2022\nA,1.5,-2,0\n#2,0.25,1250,7\nNA,-3,4,0.5\n",
    ];
    let encoded: [Vec<u8>; 2] = [
        utf16("\ta\tb\tc\r\nü\t1.5\t-2\t0\r\né\t.25\t1250\t7\r\nx\t-3\t4\t.5"),
        b"Z\xfcrich;1,5;-2;0\nb;0,25;1250;7\nc;-3;4;0,5".to_vec(),
    ];
    for bytes in texts.map(|text| text.as_bytes().to_vec()).into_iter().chain(encoded.clone()) {
        let shown = String::from_utf8_lossy(&bytes).into_owned();
        let (array, warnings) =
            read_as("t.csv", bytes, Gaps::Refused).unwrap_or_else(|error| panic!("{shown}: {error}"));
        assert_eq!(
            (by_rows(&array), warnings),
            (vec![1.5, -2.0, 0.0, 0.25, 1250.0, 7.0, -3.0, 4.0, 0.5], vec![]),
            "{shown}"
        );
    }
    assert_eq!(read_as("t.csv", &encoded[1], Gaps::Refused).unwrap().0.row_labels().unwrap()[0], "Zürich");
}

#[test]
fn the_header_that_numpy_writes_as_a_comment_names_the_columns() {
    let (array, _) = read_as("t.csv", "# B,A\n1,2\n3,4\n", Gaps::Refused).unwrap();
    assert_eq!(array.column_labels().unwrap(), ["B", "A"]);
    let (array, warnings) = read_as("t.txt", "# two words\n1 2\n3 4\n", Gaps::Refused).unwrap();
    assert!(array.column_labels().is_none() && warnings[0].contains("taken as a comment"));
}

#[test]
fn one_column_reads_the_same_however_it_was_saved() {
    for text in [
        ",index,0\n0,C,1250\n1,B,0.5\n",
        ",y\n6,1250\n2,0.5\n",
        "\"x\"\n\"1\" 1250\n\"2\" 0.5\n",
        "prix\n1 250\n0,5\n",
        "1250,00\n0,50\n",
        ",0\n0,1250.0\n1,0.5\n",
    ] {
        let (array, warnings) = read_as("t.csv", text, Gaps::Refused).unwrap();
        assert_eq!(
            (array.shape(), array.entries(), warnings),
            ((2, 1), &[1250.0, 0.5][..], vec![]),
            "{text}"
        );
    }
}

#[test]
fn a_formula_with_no_value_is_refused() {
    let mut book = rust_xlsxwriter::Workbook::new();
    book.add_worksheet()
        .write(0, 0, 1.0)
        .unwrap()
        .write_formula(1, 0, "=1/0")
        .unwrap()
        .set_formula_result(1, 0, "#DIV/0!");
    assert!(
        read_as("t.xlsx", book.save_to_buffer().unwrap(), Gaps::Kept)
            .unwrap_err()
            .contains("row 2, column 1")
    );
}

#[test]
fn a_doubtful_reading_comes_with_a_warning() {
    for (text, expected, warning) in [
        ("0,1,2\n1.5,2.0,3.0\n", vec![1.5, 2.0, 3.0], "taken as a header"),
        ("0,1,2\n3,4,5\n", vec![0.0, 1.0, 2.0, 3.0, 4.0, 5.0], "taken as data"),
        ("city,2020,2021\nBern,1,2\n", vec![1.0, 2.0], "years"),
        ("user,101,102,103\nann,4,5,1\n", vec![4.0, 5.0, 1.0], "header of identifiers"),
        ("user,1,2,3\n7,4,5,1\n", vec![4.0, 5.0, 1.0], "header of identifiers"),
        ("user,1,2,3\nann,4,5,1\n", vec![1.0, 2.0, 3.0, 4.0, 5.0, 1.0], "empty its first cell"),
        ("a,1\n# of b,2\nc,3\n", vec![1.0, 3.0], "line 2 is taken as a comment"),
        ("0,5\n0,25\n", vec![0.0, 5.0, 0.0, 25.0], "decimal comma"),
        ("916\n1.016\n", vec![916.0, 1.016], "thousands"),
        ("HH,\nHV,3\nVV,4\n", vec![3.0, 4.0], "taken as a title"),
        ("1.5 kg,1\n2.5 kg,2\n", vec![1.0, 2.0], "`1.5 kg` is not a number"),
        ("a,1\nb,2\nTotal,3\n", vec![1.0, 2.0], "left out"),
        ("a,1\nb,2\nTotal,9\n", vec![1.0, 2.0, 9.0], "taken as data"),
    ] {
        let (array, warnings) = read_as("t.csv", text, Gaps::Refused).unwrap();
        assert!(
            by_rows(&array) == expected && warnings.concat().contains(warning),
            "{text}: {array:?} {warnings:?}"
        );
    }
}

#[test]
fn a_fault_is_named_with_its_place() {
    const MARKET: &str = "%%MatrixMarket matrix coordinate real";
    for (text, expected) in [
        ("1,2\r\n\r\n3,oops\r\n", "line 3, column 2: `oops`"),
        ("1.5,2\r3,\r4,5\r", "line 2, column 2: the cell is empty"),
        ("1,2\nNaN,4\n", "line 2, column 1: `NaN`"),
        ("1\n#N/A\n2\n", "line 2, column 1: `#N/A`"),
        ("2.o\n3\n4\n", "line 1, column 1: `2.o`"),
        ("x\nabout 2\n3\n4\n", "line 2, column 1: `about 2`"),
        (",0.5,0.2\n0.5,1,0.1\n0.2,0.1,1\n", "line 1, column 1: the cell is empty"),
        ("l,0.5,0.2\n0.5,1,0.1\n0.2,0.1,1\n", "line 1, column 1: `l`"),
        ("1,2,3\n4,5,6,7\n1,2,3\n", "line 2 has 4 columns"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 1 has 2 names"),
        ("1,5;2\n2.5;3\n", "line 2, column 1: `2.5` has another decimal mark"),
        ("1,250\t2,500\n", "line 1, column 1: `1,250` may have"),
        ("a;916\nb;1.016\n", "line 2, column 2: `1.016` may have"),
        ("mean\n1,5\n2,5\n", "`1,5` may be two numbers"),
        ("a,1\n\"b,2\nc,3\n\"d\",4\n", "line 2 opens a quote"),
        ("a,b\n1,\n5,\n", "line 2, column 2: the cell is empty"),
        ("prix\n1 250\n2 300\n", "`1 250` may be several numbers"),
        ("1e999\n", "too large"),
        ("1\r\n\r\n3\r\n4\r\n", "line 2 is empty"),
        ("x\n\"\"\n2\n", "line 2, column 1: the cell is empty"),
        ("\n", "no numbers"),
        ("1 1:2 1:3\n", "line 1 gives the feature 1 twice"),
        ("1 1:2\n-1 2:x\n", "line 2, column 2: `2:x`"),
        (&format!("{MARKET} general\n2 2 1\n1 3 1\n"), "line 3, column 2: the index 3"),
        (&format!("{MARKET} general\n2 2 1\n1 1 1\n2 2 1\n"), "line 4 holds more entries"),
        (&format!("{MARKET} symmetric\n2 2 2\n1 2 1\n2 1 1\n"), "row 1, column 2 twice"),
        (&format!("{MARKET} general\n1 999999999999999 0\n"), "too large for the memory"),
    ] {
        let outcome = read_as("t.csv", text, Gaps::Refused);
        assert!(
            outcome.as_ref().is_err_and(|error| error.contains("t.csv: ") && error.contains(expected)),
            "{text:?}: {outcome:?}"
        );
    }
}

#[test]
fn a_long_table_keeps_its_order_and_its_line_numbers_across_parts() {
    let padding = " ".repeat(1000);
    let text: String =
        (0..6000).map(|i| format!("\"row\n{}\",{i}.5,{padding}-{i}\n", ["even", "odd"][i % 2])).collect();
    let array = read_as("t.csv", &text, Gaps::Refused).unwrap().0;
    assert_eq!(array.dense(), &DMatrix::from_fn(6000, 2, |i, j| [i as f64 + 0.5, -(i as f64)][j]));
    assert_eq!(array.row_labels().unwrap()[5999], "row\nodd");
    assert!(
        read_as("t.csv", text + "last,1,oops", Gaps::Refused).unwrap_err().contains("line 12001, column 3")
    );
}

#[test]
fn gaps_are_mirrored_or_kept_where_the_data_allows() {
    for text in [",a,b,c\na,1,,\nb,2,3,\nc,4,5,6\n", "1,2,4\n,3,5\n,,6\n", "1\n2,3\n4,5,6\n"] {
        assert_eq!(
            by_rows(&read_as("t.csv", text, Gaps::Mirrored).unwrap().0),
            [1.0, 2.0, 4.0, 2.0, 3.0, 5.0, 4.0, 5.0, 6.0],
            "{text}"
        );
    }
    assert!(
        read_as("t.csv", "1,,4\n2,3,5\n4,5,6\n", Gaps::Mirrored).unwrap_err().contains("line 1, column 2")
    );
    let kept = read_as("t.csv", ",2.5,\n,,\n4,NA,6\n", Gaps::Kept).unwrap().0;
    assert_eq!(format!("{:?}", by_rows(&kept)), "[NaN, 2.5, NaN, NaN, NaN, NaN, 4.0, NaN, 6.0]");
}

/// A big-endian file with the sparse 2×2 matrix [0 5; 7 0] as `s`, compressed, laid out by the format's specification.
fn sparse_mat() -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<u8>>();
    let body = words(&[
        6,
        8,
        5,
        2,
        5,
        8,
        2,
        2,
        1 << 16 | 1,
        u32::from(b's') << 24,
        5,
        8,
        1,
        0,
        5,
        12,
        0,
        1,
        2,
        0,
        2 << 16 | 2,
        0x0705_0000,
    ]);
    let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&[words(&[14, body.len() as u32]), body].concat()).unwrap();
    let packed = packed.finish().unwrap();
    [format!("{:124}\u{1}\0MI", "MATLAB 5.0").into_bytes(), words(&[15, packed.len() as u32]), packed]
        .concat()
}

/// Files of the kinds that are only read, each with its entries row by row.
fn foreign_files() -> Vec<(&'static str, Vec<u8>, Vec<f64>)> {
    let npy = |entries: &[f64]| written("x.npy", entries);
    let csr = [
        ("format", b"csr".to_vec()),
        ("shape", npy(&[2.0, 2.0])),
        ("indptr", npy(&[0.0, 1.0, 2.0])),
        ("indices", npy(&[1.0, 0.0])),
        ("data", npy(&[5.0, 7.0])),
    ];
    vec![
        ("s.mat", sparse_mat(), vec![0.0, 5.0, 7.0, 0.0]),
        ("s.npz", zipped(&csr), vec![0.0, 5.0, 7.0, 0.0]),
        ("two.npz:b", zipped(&[("a", npy(&[1.0])), ("b", npy(&[2.0, 3.0]))]), vec![2.0, 3.0]),
        ("one-based", b"+1 2:0.5 1:3 # note\n-1\n".to_vec(), vec![1.0, 3.0, 0.5, -1.0, 0.0, 0.0]),
        ("zero.svm", b"2 qid:1 0:4\n0 1:1\n".to_vec(), vec![2.0, 4.0, 0.0, 0.0, 0.0, 1.0]),
        (
            "skew.mtx",
            b"%%MatrixMarket matrix array integer skew-symmetric\n2 2\n3\n".to_vec(),
            vec![0.0, -3.0, 3.0, 0.0],
        ),
        (
            "p.mtx",
            b"%%MatrixMarket matrix coordinate pattern symmetric\n%\n2 2 1\n2 1\n".to_vec(),
            vec![0.0, 1.0, 1.0, 0.0],
        ),
    ]
}

#[test]
fn formats_that_are_only_read_give_their_entries() {
    for (name, bytes, expected) in foreign_files() {
        let array = read_as(name, bytes, Gaps::Refused).unwrap().0;
        assert_eq!(by_rows(&array), expected, "{name}");
        assert_eq!(array.sparse().is_some(), !["two.npz:b", "skew.mtx"].contains(&name), "{name}");
    }
    assert!(read_as("two.npz", &foreign_files()[2].1, Gaps::Refused).unwrap_err().contains("a, b"));
    assert!(ArrayFile::new(Path::new("x.docx")).is_err_and(|error| error.to_string().contains(".csv")));
}

fn matrices(entry: impl Strategy<Value = f64> + Clone) -> impl Strategy<Value = DMatrix<f64>> {
    (1..5usize, 1..5usize).prop_flat_map(move |(rows, columns)| {
        prop::collection::vec(entry.clone(), rows * columns)
            .prop_map(move |v| DMatrix::from_vec(rows, columns, v))
    })
}

/// A damaged file gives some array or an error with its name. A panic that was caught would say only "is damaged".
fn assert_survives(name: &str, bytes: &[u8], damage: &[(prop::sample::Index, u8)]) {
    let mut altered = bytes.to_vec();
    damage.iter().for_each(|(place, byte)| *place.get_mut(&mut altered) = *byte);
    for (bytes, gaps) in [
        (&bytes[..damage[0].0.index(bytes.len())], Gaps::Refused),
        (&altered, Gaps::Mirrored),
        (&altered, Gaps::Kept),
    ] {
        let error = read_as(name, bytes, gaps).err();
        assert!(
            error.as_ref().is_none_or(|error| error.contains(name) && !error.ends_with("is damaged")),
            "{name}: {bytes:?}"
        );
    }
}

fn damage() -> impl Strategy<Value = Vec<(prop::sample::Index, u8)>> {
    prop::collection::vec(
        (any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(&b",;\t\n\"#. 0"[..])]),
        1..4,
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn numbers_round_trip_to_the_bit(
        matrix in matrices(prop::num::f64::ANY.prop_filter("NaN is refused", |value| !value.is_nan())),
        name in "m\\.(csv|tsv|dat|csv\\.gz|mtx|mtx\\.gz|xlsx|npy|mat)",
        damage in damage(),
    ) {
        let bytes = written(&name, &matrix);
        prop_assert_eq!(read_as(&name, &bytes, Gaps::Refused).unwrap().0.dense().clone(), matrix);
        assert_survives(&name, &bytes, &damage);
        let is_text = ["csv", "tsv", "dat", "mtx"].iter().any(|extension| name.ends_with(extension));
        prop_assert!(is_text || read_as(&name, &bytes[..bytes.len() - 13], Gaps::Refused).is_err());
    }

    #[test]
    fn short_decimals_read_as_the_standard_library_reads_them(numbers in prop::collection::vec("-?[0-9]{1,8}\\.[0-9]{4,9}", 3)) {
        let expected: Vec<f64> = numbers.iter().map(|number| number.parse().unwrap()).collect();
        for text in [numbers.join(","), numbers.join(";").replace('.', ",")] {
            prop_assert_eq!(&by_rows(&read_as("t.csv", text, Gaps::Refused).unwrap().0), &expected);
        }
    }

    #[test]
    fn labels_round_trip(
        matrix in matrices(-9.0..9.0),
        labels in prop::collection::vec("[=+@#'\"é-]?[k-m][k-m ,;\"é]{0,4}[k-m]", 8),
        name in "m\\.(csv|tsv|xlsx)",
        damage in damage(),
    ) {
        let array = Array::from(&matrix).labelled(Some(&labels[..matrix.nrows()]), Some(&labels[4..4 + matrix.ncols()])).unwrap();
        let bytes = written(&name, &array);
        let back = read_as(&name, &bytes, Gaps::Refused).unwrap().0;
        prop_assert_eq!((back.dense(), back.labels()), (&matrix, array.labels()));
        assert_survives(&name, &bytes, &damage);
    }

    #[test]
    fn counts_and_sparse_matrices_round_trip(matrix in matrices((0..=u16::MAX).prop_map(f64::from)), bits in 1..17, name in "m\\.(png|tif|mtx)", damage in damage()) {
        let matrix = matrix.map(|count| count % 2.0_f64.powi(bits));
        let bytes = written(&name, CscMatrix::from(&matrix));
        prop_assert_eq!(read_as(&name, &bytes, Gaps::Refused).unwrap().0.dense().clone(), matrix);
        assert_survives(&name, &bytes, &damage);
    }

    #[test]
    fn formats_that_are_only_read_survive_damage(file: prop::sample::Index, damage in damage()) {
        let files = foreign_files();
        let (name, bytes, _) = file.get(&files);
        assert_survives(name, bytes, &damage);
    }
}

#[test]
fn an_empty_line_below_the_header_of_one_column_is_pointed_out() {
    let warnings = |text: &str| read_as("x.csv", text, Gaps::Refused).unwrap().1;
    assert!(warnings("x\n\n2\n3\n")[0].contains("line 2 is empty"));
    assert!(["x\n2\n3\n", "x\n\n2\n\n3\n\n4\n", "x\n# note\n2\n3\n"].map(warnings).concat().is_empty());
}

#[test]
fn images_keep_their_counts_or_are_refused() {
    let mut shallow = Vec::new();
    let mut encoder = png::Encoder::new(&mut shallow, 2, 1);
    encoder.set_depth(png::BitDepth::Four);
    encoder.write_header().unwrap().write_image_data(&[0x13]).unwrap();
    assert_eq!(by_rows(&read_as("x.png", shallow, Gaps::Refused).unwrap().0), [1.0, 3.0]);

    let huge = image::write_tiff(&mut Vec::new(), &[1e300].into_output());
    assert!(huge.unwrap_err().to_string().contains("single precision"));
}

#[test]
fn a_tiff_in_colour_planes_is_refused() {
    // One RGB pixel. Each tag has one or three short values, and three stand at an offset.
    let tags: [[u16; 3]; 10] = [
        [256, 1, 1],
        [257, 1, 1],
        [258, 3, 8],
        [259, 1, 1],
        [262, 1, 2],
        [273, 3, 14],
        [277, 1, 3],
        [278, 1, 1],
        [279, 3, 20],
        [284, 1, 2],
    ];
    let mut words = vec![0x4949, 42, 32, 0, 8, 8, 8, 26, 28, 30, 1, 1, 1, 10, 20, 30, 10];
    words.extend(tags.iter().flat_map(|&[tag, count, value]| [tag, 3, count, 0, value, 0]).chain([0, 0]));
    let bytes: Vec<u8> = words.into_iter().flat_map(u16::to_le_bytes).collect();
    assert!(read_as("x.tif", bytes, Gaps::Refused).unwrap_err().contains("colour planes"));
}
